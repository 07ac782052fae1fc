import { expect } from 'chai'
import fc from 'fast-check'
import { checksum } from '../../dist/esm/persistence/format/bytes.js'
import { pack } from '../../dist/esm/persistence/format/pack.js'
import { unpack } from '../../dist/esm/persistence/format/unpack.js'
import { IS_LONG_RUN, range } from '../support/tools.js'
import { exactly } from '../support/values.js'

const numRuns = IS_LONG_RUN ? 1000 : 150
const text = fc.oneof(
  fc.string({ unit: 'binary' }),
  fc.constantFrom('', '\ud800', 'a\udc00b', '\ufeff', '"\\'),
)
const name = fc.oneof(fc.constantFrom('a', 'b', 'c', '7', '__proto__', 'constructor', ''), text)
const { value } = fc.letrec((tie) => ({
  value: fc.oneof(
    { maxDepth: 3 },
    fc.oneof(
      text,
      fc.double(),
      fc.integer(),
      fc.nat(70_000),
      fc.constantFrom(null, undefined, true, false, -0, NaN, 255, 256, 2 ** 31),
      fc.bigInt(),
      fc.date({ noInvalidDate: true }),
      fc.uint8Array(),
      fc.float64Array(),
      fc.bigInt64Array(),
    ),
    fc.array(tie('value'), { maxLength: 4 }),
    fc.array(fc.tuple(name, tie('value')), { maxLength: 5 }).map(Object.fromEntries),
  ),
}))
const documents = fc.array(fc.array(fc.tuple(name, value), { maxLength: 6 }).map(Object.fromEntries))

function outcomeOf(bytes) {
  try {
    return (unpack({ bytes, attachments: [] }), 'read')
  } catch (error) {
    return error.code
  }
}

describe('the packed form', () => {
  it('gives random documents back exactly, with their fields in order', () =>
    fc.assert(
      fc.asyncProperty(documents, async (docs) => {
        expect(await exactly(unpack(pack(docs)))).to.eql(await exactly(docs))
      }),
      { seed: 1, numRuns },
    ))

  it('keeps what state may hold besides, long columns, and documents that all differ in shape', () => {
    const others = [
      new Map([[{ a: 1 }, new Set([1n])]]),
      /a\/b/giu,
      new ArrayBuffer(3),
      new DataView(new ArrayBuffer(2)),
    ]
    const many = range(70_000, (i) => `text ${i % 66_000}`)
    const shapes = range(3000, (i) => ({ [`field ${i}`]: i, id: i }))
    expect(unpack(pack([others, many, shapes]))).to.eql([others, many, shapes])
  })

  it('is DAMAGED when cut anywhere, or random', () => {
    const { bytes } = pack(
      range(20, (id) => ({ id, name: `é${id}`, tags: [id / 3, null], at: new Date(id) })),
    )
    for (let length = 0; length < bytes.length; length++)
      expect(outcomeOf(bytes.slice(0, length))).to.equal('DAMAGED')
    fc.assert(
      fc.property(fc.uint8Array({ maxLength: 200 }), (random) => outcomeOf(random) === 'DAMAGED'),
      { seed: 2, numRuns },
    )
  })

  it('has a checksum that shows any changed byte, and a decoder that ends without it too', () => {
    const { bytes } = pack(range(20, (id) => ({ id, lists: [[id], []], text: `${id}` })))
    for (let position = 0; position < bytes.length; position++) {
      for (const flip of [1, 3, 0x80, 0xff]) {
        const changed = bytes.slice()
        changed[position] ^= flip
        expect(checksum(changed)).to.not.equal(checksum(bytes))
        expect(outcomeOf(changed)).to.be.oneOf(['read', 'DAMAGED'])
      }
    }
  })

  it('cannot be made to build more values than it has bytes', () => {
    const { bytes } = pack([[...Array(70_000).fill(null)]])
    const hugeLength = bytes.indexOf(0x70)
    bytes.set([0xff, 0xff, 0xff, 0x7f], hugeLength)
    expect(outcomeOf(bytes)).to.equal('DAMAGED')
  })
})
