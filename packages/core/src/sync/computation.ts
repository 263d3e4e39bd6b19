import { isThenable } from '../futures/thenable.js';
import { show } from '../support/checks.js';
import { paced } from '../support/pace.js';
import type { WaitOptions } from '../support/wait-limits.js';
import { type Lockable, scopes } from './activity.js';
import { IllegalMonitorStateError } from './errors.js';
import { Key } from './map-key.js';
import { applies, type Found, type MapStore, type When } from './map-store.js';
import { isDead, NOBODY, THIS_THREAD } from './owners.js';
import { refuseAsync } from './scoped.js';
import { orTimeout, Wait } from './wait.js';

/** A function that writes to its own key would be run again for ever. */
const MOST_OWN_INTRUSIONS = 64;
const SHOWN_KEY_LENGTH = 60;

type Remap<V> = (value: V | undefined) => V | undefined | PromiseLike<V | undefined>;

/** One call of `compute` or its like: claim the key, run the function, commit. */
export class Computation<V> implements Lockable {
  readonly #store: MapStore<V>;
  readonly #key: Key;
  readonly #when: When;
  readonly #remap: Remap<V>;
  readonly #wait: Wait;
  /** The key's value: what was found, and in the end what was left. */
  #value: V | undefined;
  #isClaimed = false;
  #ownIntrusions = 0;

  constructor(
    store: MapStore<V>,
    key: unknown,
    when: When,
    remap: Remap<V>,
    timeout: number | WaitOptions | undefined,
  ) {
    this.#store = store;
    this.#key = new Key(key);
    this.#when = when;
    this.#remap = remap;
    const shown = this.#key.text.slice(0, SHOWN_KEY_LENGTH);
    this.#wait = Wait.of(`the key ${typeof key === 'string' ? `"${shown}"` : shown} of ${store.title}`, timeout);
    // Callers that a present key would satisfy must not stand behind those that it would not.
    this.#wait.wanted = `${when} ${this.#key.head} ${this.#key.text}`;
    this.#wait.lock = this;
  }

  get title(): string {
    return this.#wait.label;
  }

  id(): string {
    const { hash, head, text } = this.#key;
    return `${this.#store.id} ${hash} ${head} ${text.slice(0, SHOWN_KEY_LENGTH)}`;
  }

  owners(): number[] {
    const claimant = this.#store.claimantOf(this.#key);
    return claimant === NOBODY || isDead(claimant) ? [] : [claimant];
  }

  run(): Promise<V | undefined> {
    const found = this.#store.signal.wait(this.#wait, this.#attempt);
    if (found instanceof Promise || found?.isClaimed !== false) return this.#finish(found);
    return paced(found.value);
  }

  runSync(): V | undefined {
    const wait = this.#wait;
    let found = this.#attempt();
    if (!found && wait.timeoutMs === Infinity && this.owners().includes(THIS_THREAD)) {
      throw new IllegalMonitorStateError(
        `Blocking on ${wait.label} would never end, because this thread is computing it. A function must not ` +
          'compute its own key; if another async task on this thread is at it, use the method without Sync.',
      );
    }
    found ??= this.#store.signal.block(wait, this.#attempt);
    this.#begin(found);
    try {
      while (this.#isDue()) {
        this.#commit(refuseAsync(this.#remap(this.#value)) as V);
      }
      return this.#value;
    } finally {
      this.#end();
    }
  }

  /** If nothing in it has to wait, all of it happens within the call. */
  async #finish(found: Found<V> | undefined | Promise<Found<V> | undefined>): Promise<V | undefined> {
    this.#begin(found instanceof Promise ? await found : found);
    try {
      while (this.#isDue()) {
        const result = this.#remap(this.#value);
        this.#commit((isThenable(result) ? await result : result) as V | undefined);
      }
    } finally {
      this.#end();
    }
    return await paced(this.#value);
  }

  readonly #attempt = (): Found<V> | undefined => this.#store.tryClaim(this.#key, this.#when);

  #begin(found: Found<V> | undefined): void {
    ({ value: this.#value, isClaimed: this.#isClaimed } = orTimeout(found, this.#wait));
    scopes.push(this.#wait);
  }

  #end(): void {
    scopes.remove(this.#wait);
    if (this.#isClaimed) this.#store.unclaim(this.#key);
  }

  #isDue(): boolean {
    return this.#isClaimed && applies(this.#when, this.#value !== undefined);
  }

  #commit(result: V | undefined): void {
    const instead = this.#store.commit(this.#key, result);
    this.#value = instead ? instead.value : result;
    this.#isClaimed = instead !== undefined;
    if (!this.#isDue()) return;
    this.#wait.throwIfStopped();
    if (this.#wait.remainingMs() <= 0) throw this.#wait.timeoutError();
    if (instead?.intruder === THIS_THREAD && ++this.#ownIntrusions > MOST_OWN_INTRUSIONS) {
      throw new IllegalMonitorStateError(
        `This thread wrote to the key ${show(this.#key.text)} of ${this.#store.title} each time that it was being ` +
          'computed. Have the function return the new value, and not put it.',
      );
    }
  }
}
