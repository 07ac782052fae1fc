import js from '@eslint/js'
import { createTypeScriptImportResolver } from 'eslint-import-resolver-typescript'
import { importX } from 'eslint-plugin-import-x'
import globals from 'globals'
import tseslint from 'typescript-eslint'

const SOURCE = ['src/**/*.ts', 'collections/**/*.ts', 'persistence/**/*.ts']

/** Each dependency has one place that may import it. */
const OWNERS = {
  knockout: ['src/knockout.ts'],
  lokijs: ['collections/queries/loki/library.ts'],
  'dexie/dist/dexie.js': ['persistence/database/dexie.ts'],
  'd3-dsv': ['collections/files/csv/parser.ts'],
  '@noble/ciphers/chacha.js': ['persistence/encryption/*.ts'],
  'graphql-request': ['src/graphql/*.ts'],
}

/** Forms that save bytes at the reader's cost. */
const TERSE = {
  PrivateIdentifier: 'Use the `private` keyword.',
  SequenceExpression: 'Write separate statements.',
  ':not(ExpressionStatement, ForStatement) > :matches(AssignmentExpression, UpdateExpression)':
    'Make the change in a statement of its own.',
  'VariableDeclarator[id.type="ArrayPattern"] > ArrayExpression.init': 'Declare each variable on its own.',
  'ReturnStatement > UnaryExpression[operator="void"]': 'Make the call, and then return.',
  'BinaryExpression > CallExpression[callee.property.name="push"]': 'Push in a statement of its own.',
  'UnaryExpression[operator="+"] > :matches(BinaryExpression, LogicalExpression)': 'Write the choice out.',
}

const forbidAllBut = (allowed) => ({
  'no-restricted-imports': [
    'error',
    ...Object.keys(OWNERS)
      .filter((name) => name !== allowed)
      .map((name) => ({ name, message: `Only ${OWNERS[name]} imports it.` })),
  ],
})

export default tseslint.config(
  { ignores: ['dist', 'coverage'] },
  js.configs.recommended,
  { languageOptions: { globals: { ...globals.browser, ...globals.node } } },
  { files: ['test/**'], languageOptions: { globals: globals.mocha } },
  { files: ['demo/legacy/*.js'], languageOptions: { sourceType: 'script', globals: { ko: 'readonly' } } },
  { files: ['test/**/*.ts', 'demo/**/*.ts'], extends: [tseslint.configs.recommended] },
  {
    files: ['test/types/**/*.ts', 'test/release/**/*.ts'],
    rules: {
      '@typescript-eslint/no-unused-expressions': 'off',
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_' }],
    },
  },
  {
    files: SOURCE,
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: import.meta.dirname } },
    plugins: { 'import-x': importX },
    settings: {
      'import-x/resolver-next': [createTypeScriptImportResolver()],
      'import-x/extensions': ['.ts'],
      'import-x/parsers': { '@typescript-eslint/parser': ['.ts'] },
    },
    rules: {
      ...forbidAllBut(),
      'no-eval': 'error',
      'no-new-func': 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      'import-x/no-cycle': 'error',
      'import-x/no-restricted-paths': [
        'error',
        {
          zones: [
            { target: './src', from: ['./collections', './persistence'] },
            { target: './collections', from: './persistence' },
            { target: './persistence', from: './collections' },
          ],
        },
      ],
    },
  },
  {
    files: SOURCE,
    rules: {
      'no-nested-ternary': 'error',
      'no-restricted-properties': [
        'error',
        { object: 'Array', property: 'from', message: 'Prototype.js replaces it. Spread.' },
      ],
      'no-restricted-syntax': [
        'error',
        ...Object.entries(TERSE).map(([selector, message]) => ({ selector, message })),
      ],
    },
  },
  ...Object.entries(OWNERS).map(([name, files]) => ({ files, rules: forbidAllBut(name) })),
)
