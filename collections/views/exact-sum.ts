/**
 * A sum that numbers can be added to and taken from for ever without drift. It is kept exactly, as
 * `scaled × 2^-shift`, and rounded only when read.
 */
export class ExactSum {
  count = 0
  /** Whole numbers gather here while that stays exact, which spares them the bigint arithmetic. */
  private small = 0
  private scaled = 0n
  private shift = 0
  /** How many times NaN and each infinity are in the sum. */
  private readonly specials = new Map<number, number>()

  add(value: number | bigint, sign: 1 | -1): void {
    this.count += sign
    if (typeof value === 'bigint') this.scaled += (BigInt(sign) * value) << BigInt(this.shift)
    else if (Number.isSafeInteger(value) && Number.isSafeInteger(this.small + sign * value))
      this.small += sign * value
    else if (Number.isFinite(value)) this.addFraction(sign * value)
    else this.specials.set(value, (this.specials.get(value) ?? 0) + sign)
  }

  get value(): number {
    let special = 0
    for (const [value, times] of this.specials) if (times) special += value
    if (special !== 0) return special
    return this.scaled
      ? round(this.scaled + (BigInt(this.small) << BigInt(this.shift)), this.shift)
      : this.small
  }

  private addFraction(value: number): void {
    let whole = value
    let shift = 0
    // Multiplying by a power of two is exact.
    for (; !Number.isInteger(whole); shift += 32) whole *= 2 ** 32
    if (shift > this.shift) {
      this.scaled <<= BigInt(shift - this.shift)
      this.shift = shift
    }
    this.scaled += BigInt(whole) << BigInt(this.shift - shift)
  }
}

/** The number nearest to `scaled × 2^-shift`. */
function round(scaled: bigint, shift: number): number {
  const size = scaled < 0n ? -scaled : scaled
  const excess = Math.max(0, size.toString(16).length * 4 - 64)
  let kept = size >> BigInt(excess)
  // A low bit stands for all that was cut, so that a near tie still rounds the right way.
  if (kept << BigInt(excess) !== size) kept |= 1n
  // In two factors, as one may be out of range when the product is not.
  const half = (excess - shift) >> 1
  return (scaled < 0n ? -1 : 1) * Number(kept) * 2 ** half * 2 ** (excess - shift - half)
}
