import { checkFunction, show } from '../support/checks.js';
import { checkOptions, defineShared, Memory, SharedObject, type SharedOptions } from './shared-object.js';

function toLong(name: string, value: unknown): bigint {
  if (typeof value === 'bigint' ? BigInt.asIntN(64, value) === value : Number.isSafeInteger(value)) {
    return BigInt(value as number | bigint);
  }
  const Kind = typeof value === 'number' || typeof value === 'bigint' ? RangeError : TypeError;
  throw new Kind(`${name} must be a safe integer or a bigint of 64 bits, but it is ${show(value)}.`);
}

/** A 64-bit integer that all threads can change at once. It takes numbers or bigints, gives bigints, and wraps round. */
export class AtomicLong extends SharedObject {
  readonly #cell: BigInt64Array;

  constructor(initialValue: number | bigint = 0, options: SharedOptions = {}) {
    const memory = new Memory('AtomicLong', checkOptions('AtomicLong', options), 2);
    super(memory);
    this.#cell = new BigInt64Array(memory.buffer);
    if (memory.isNew) this.set(initialValue);
  }

  get(): bigint {
    return Atomics.load(this.#cell, 0);
  }

  /** The value as a number. Throws `RangeError` if a number cannot hold it exactly. */
  toNumber(): number {
    const value = this.get();
    if (Number.isSafeInteger(Number(value))) return Number(value);
    throw new RangeError(`${value} is too large for a number. Use get(), which gives a bigint.`);
  }

  set(value: number | bigint): void {
    Atomics.store(this.#cell, 0, toLong('The value', value));
  }

  getAndSet(value: number | bigint): bigint {
    return Atomics.exchange(this.#cell, 0, toLong('The value', value));
  }

  /** Sets `value` if the present value is `expected`, and returns whether it was. */
  compareAndSet(expected: number | bigint, value: number | bigint): boolean {
    return this.compareAndExchange(expected, value) === BigInt(expected);
  }

  /** Sets `value` if the present value is `expected`, and returns the value that it found. */
  compareAndExchange(expected: number | bigint, value: number | bigint): bigint {
    return Atomics.compareExchange(this.#cell, 0, toLong('The expected value', expected), toLong('The value', value));
  }

  getAndAdd(delta: number | bigint): bigint {
    return Atomics.add(this.#cell, 0, toLong('The delta', delta));
  }

  addAndGet(delta: number | bigint): bigint {
    return BigInt.asIntN(64, this.getAndAdd(delta) + BigInt(delta));
  }

  getAndIncrement(): bigint {
    return this.getAndAdd(1n);
  }

  incrementAndGet(): bigint {
    return this.addAndGet(1n);
  }

  getAndDecrement(): bigint {
    return this.getAndAdd(-1n);
  }

  decrementAndGet(): bigint {
    return this.addAndGet(-1n);
  }

  /** `update` runs again whenever another thread got in first, so it must have no side effects. */
  getAndUpdate(update: (value: bigint) => number | bigint): bigint {
    return this.#update(update).before;
  }

  /** As {@link getAndUpdate}, but gives the new value. */
  updateAndGet(update: (value: bigint) => number | bigint): bigint {
    return this.#update(update).after;
  }

  getAndAccumulate(operand: number | bigint, combine: (value: bigint, operand: bigint) => number | bigint): bigint {
    return this.getAndUpdate((value) => combine(value, toLong('The operand', operand)));
  }

  accumulateAndGet(operand: number | bigint, combine: (value: bigint, operand: bigint) => number | bigint): bigint {
    return this.updateAndGet((value) => combine(value, toLong('The operand', operand)));
  }

  override toString(): string {
    return String(this.get());
  }

  /** @internal */
  _state(): object {
    return { value: this.get() };
  }

  #update(update: (value: bigint) => number | bigint): { before: bigint; after: bigint } {
    checkFunction('The update', update);
    for (;;) {
      const before = this.get();
      const result = update(before);
      const after = typeof result === 'bigint' ? BigInt.asIntN(64, result) : toLong("The update's result", result);
      if (this.compareAndSet(before, after)) return { before, after };
    }
  }
}

defineShared('AtomicLong', (options) => new AtomicLong(0, options));
