import { expectToCompile } from '../support/programs.js'

it('the type tests and the demo compile, and each line marked as an error is one', () =>
  expectToCompile('test/types'))
