// Encoded copies of tasks' arguments and results, where values may be kept. The application goes on changing its own
// objects, so only a copy shows what was run, and only a copy can be run again.

import type { TaskFacts } from '@forkline/core/observe';
import { type Parcel, pack, unpack } from '@forkline/core/values';
import { preview, wholeText } from './describe.js';

const KB = 1024;
/** The largest value that is copied; that is spelt out in whole, on the main thread; and that is decoded for a record. */
const LARGEST = { kept: 8192 * KB, shown: 1024 * KB, previewed: 16 * KB };
/** Small copies last as long as their records. Of the others, the oldest are let go past this total. */
const LARGE = { from: 2 * KB, inAll: 65_536 * KB };
const DEEP = 8;
/** Gives up at a large buffer, which its pool has not counted if it was transferred. */
const NO_LARGE_BUFFER = {
  room(): never {
    throw new RangeError('The value has a large buffer.');
  },
};

export class KeptValue {
  #parcel: Parcel | undefined;
  #preview: string | undefined;
  readonly bytes: number;

  private constructor(parcel: Parcel, bytes: number) {
    this.#parcel = parcel;
    this.bytes = Math.max(bytes, parcel.bytes.byteLength);
  }

  /** `bytes` is what its pool copied, if that is known. `undefined` if they are too large, or cannot be copied. */
  static ofArguments(args: readonly unknown[], bytes = 0): KeptValue | undefined {
    return bytes > LARGEST.kept ? undefined : KeptValue.#of(args, bytes);
  }

  /** A result is kept only to be shown. */
  static ofResult(result: unknown, bytes = 0): KeptValue | undefined {
    return bytes > LARGEST.shown ? undefined : KeptValue.#of(result, bytes, NO_LARGE_BUFFER);
  }

  static #of(value: unknown, bytes: number, options?: typeof NO_LARGE_BUFFER): KeptValue | undefined {
    try {
      return new KeptValue(pack(value, 'value', options), bytes);
    } catch {
      return undefined;
    }
  }

  get isKept(): boolean {
    return this.#parcel !== undefined;
  }

  /** A fresh copy. */
  read(): unknown {
    return unpack(this.#parcel as Parcel);
  }

  /** Its start, for a record. `undefined` where that would take long. */
  get preview(): string | undefined {
    if (this.isKept && this.bytes <= LARGEST.previewed)
      this.#preview ??= preview(this.read(), this.bytes <= LARGE.from ? DEEP : 2);
    return this.#preview;
  }

  get text(): string | undefined {
    return this.isKept && this.bytes <= LARGEST.shown ? wholeText(this.read()) : undefined;
  }

  letGo(): void {
    this.#parcel = undefined;
  }
}

/** Of unsettled tasks, as they were submitted. */
export const keptArguments = new WeakMap<TaskFacts, KeptValue | undefined>();

/** Bounds the copies that one monitor's records hold. */
export class ValueStore {
  /** Oldest first. */
  readonly #large = new Set<KeptValue>();
  #bytes = 0;

  add(value: KeptValue | undefined): void {
    if (!value || value.bytes <= LARGE.from || this.#large.has(value)) return;
    this.#large.add(value);
    this.#bytes += value.bytes;
    for (const oldest of this.#large) {
      if (this.#bytes <= LARGE.inAll) return;
      this.#large.delete(oldest);
      this.#bytes -= oldest.bytes;
      oldest.letGo();
    }
  }
}
