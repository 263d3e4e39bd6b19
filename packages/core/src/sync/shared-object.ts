// An object crosses threads as its memory and the options of its constructor, which is run again on arrival.
import { type InspectOptions, inspect } from 'node:util';
import { checkKeys, checkOptional } from '../support/checks.js';
import { printed } from '../support/printing.js';
import { Region } from '../transport/codec/format.js';
import { SHARE, shareableKinds, sharedBufferId } from '../transport/codec/shared.js';

/** What every constructor takes. */
export interface SharedOptions {
  /** What the dashboard and error messages call it. */
  readonly name?: string | undefined;
}

const MOST_BYTES = 2 ** 31 - 8;

/** The memory that the constructor now running must take up, instead of making its own. */
let arriving: SharedArrayBuffer | undefined;

/** The shared memory of one object. */
export class Memory extends Region {
  /** False when the object came from another thread, and so is set up already. */
  readonly isNew: boolean;
  readonly buffer: SharedArrayBuffer;
  readonly floats: Float64Array;
  readonly kind: string;
  readonly options: SharedOptions;
  /** Such as `Mutex "accounts"`. */
  readonly title: string;

  constructor(kind: string, options: SharedOptions, words: number) {
    const given = arriving;
    arriving = undefined;
    const bytes = 8 * Math.ceil(words / 2);
    if (bytes > MOST_BYTES) {
      const asked = (bytes / 2 ** 30).toFixed(1);
      throw new RangeError(`A ${kind} must stay under 2 GiB, but these options need ${asked} GiB. Lower its limits.`);
    }
    const buffer = given ?? new SharedArrayBuffer(bytes);
    super(buffer);
    this.isNew = given === undefined;
    this.buffer = buffer;
    this.floats = new Float64Array(buffer);
    this.kind = kind;
    this.options = { ...options };
    this.title = options.name ? `${kind} "${options.name}"` : kind;
  }

  /** The same on every thread, and never that of other memory. */
  get id(): string {
    return String(sharedBufferId(this.buffer));
  }
}

/** Returns `options` if it has only `name` and the `others`. */
export function checkOptions<T extends SharedOptions>(kind: string, options: T, ...others: string[]): T {
  checkKeys(kind, options, ['name', ...others]);
  checkOptional('name', options.name, 'string');
  return options;
}

/** One object for each memory on this thread, so that all its tasks wait in the same queues and count the same holds. */
const known = new Map<number, WeakRef<object>>();
const forgetter = new FinalizationRegistry<number>((id) => {
  if (!known.get(id)?.deref()) known.delete(id);
});

function remember(id: number, object: object): void {
  known.set(id, new WeakRef(object));
  forgetter.register(object, id);
}

/** The base of all that `forkline/sync` passes between threads by reference. */
export abstract class SharedObject {
  /** The `name` option. */
  readonly name: string | undefined;
  readonly #memory: Memory;
  #isKnown: boolean;

  /** @internal */
  constructor(memory: Memory) {
    this.name = memory.options.name;
    this.#memory = memory;
    this.#isKnown = !memory.isNew;
  }

  /** @internal What `console.log` shows, after the name. */
  abstract _state(): object;

  /** @internal */
  [inspect.custom](depth: number, options: InspectOptions): string {
    return printed(this, { ...(this.name && { name: this.name }), ...this._state() }, depth, options);
  }

  /** The class, the name and the state at this moment. */
  toString(): string {
    return inspect(this, { breakLength: Infinity });
  }

  /** @internal */
  [SHARE](): readonly [kind: string, state: unknown] {
    const { kind, buffer, options } = this.#memory;
    if (!this.#isKnown) remember(sharedBufferId(buffer), this);
    this.#isKnown = true;
    return [kind, [buffer, options]];
  }
}

/** Lets objects of this kind arrive on this thread. `construct` must make exactly one {@link Memory}. */
export function defineShared<T extends SharedOptions>(kind: string, construct: (options: T) => SharedObject): void {
  shareableKinds.set(kind, (state) => {
    const [buffer, options] = state as [SharedArrayBuffer, T];
    const id = sharedBufferId(buffer);
    let object = known.get(id)?.deref();
    if (!object) {
      arriving = buffer;
      try {
        object = construct(options);
      } finally {
        arriving = undefined;
      }
      remember(id, object);
    }
    return object;
  });
}
