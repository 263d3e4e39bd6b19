import { type Excerpt, excerptFrom } from '@forkline/history';
import type { ProcessState } from '../views/index.js';
import { type Address, Link, NoAnswer } from './link.js';
import { reasonOf } from './reasons.js';

const PULL_TIMEOUT_MS = 20_000;
/** Where several processes share the address, a new connection is likely to reach one that is not blocked. */
const SHARED_PULL_TIMEOUT_MS = 1_000;
/** Waits are counted in this process's own ticks, so that its own stalls are not blamed on others. */
const SLOW_TICKS = 2;
const BLOCKED_TICKS = 6;

/** What the processes behind a peer are kept in. */
export interface Copies {
  /** How far the copy of a process's history goes. */
  untilAt(bootId: string): number;
  take(excerpt: Excerpt, from: Peer): void;
}

/** Another monitor, from which the facts of one process, or of all its siblings too, are pulled. */
export class Peer {
  readonly label: string;
  readonly link: Link;
  readonly foundAt = Date.now();
  /** Why the last pull failed, and since when they have. */
  problem: { message: string; sinceAt: number } | undefined;
  /** Since the last pull began. */
  ticksSincePull = Infinity;
  /** When the last pull with history ended. */
  pulledAt = 0;
  readonly #copies: Copies;
  /** The processes of its last answer, as it saw them. */
  #states = new Map<string, ProcessState>();
  #pulling: { done: Promise<void>; withHistory: boolean } | undefined;
  /** Ticks for which an answer has been awaited. */
  #waitedTicks = 0;

  constructor(address: Address, copies: Copies) {
    this.label = address.label;
    this.link = new Link(address);
    this.#copies = copies;
  }

  get state(): ProcessState {
    return this.problem ? 'gone' : this.#waitedTicks >= BLOCKED_TICKS ? 'blocked' : 'live';
  }

  /** Whether it is so late that no request should wait for it. */
  get isSlow(): boolean {
    return this.#waitedTicks >= SLOW_TICKS;
  }

  get hasAnswered(): boolean {
    return this.#states.size > 0;
  }

  lists(bootId: string): boolean {
    return !this.problem && this.#states.has(bootId);
  }

  stateOf(bootId: string): ProcessState {
    const reported = this.#states.get(bootId) ?? 'gone';
    return reported === 'live' || this.state === 'gone' ? this.state : reported;
  }

  tick(): void {
    this.ticksSincePull++;
    if (this.#pulling || this.#waitedTicks > 0) this.#waitedTicks++;
  }

  /** Joins the pull under way, if that will do. It never rejects. */
  pull(withHistory: boolean): Promise<void> {
    const current = this.#pulling;
    if (current) return current.withHistory || !withHistory ? current.done : current.done.then(() => this.pull(true));
    this.ticksSincePull = 0;
    const done = this.#pull(withHistory).finally(() => {
      this.#pulling = undefined;
    });
    this.#pulling = { done, withHistory };
    return done;
  }

  get isPulling(): boolean {
    return this.#pulling !== undefined;
  }

  /** For a peer whose address is no longer listed. */
  close(): void {
    this.#states = new Map();
    this.link.close();
  }

  async #pull(withHistory: boolean): Promise<void> {
    if (this.link.isClosed) return;
    const after = Object.fromEntries([...this.#states.keys()].map((id) => [id, this.#copies.untilAt(id)]));
    const timeoutMs =
      this.#states.size > 1 && this.#waitedTicks < 2 * BLOCKED_TICKS ? SHARED_PULL_TIMEOUT_MS : PULL_TIMEOUT_MS;
    try {
      const answer = await this.link.mutate('processes.pull', { after, withHistory }, timeoutMs, true);
      if (this.link.isClosed) return;
      const states = new Map<string, ProcessState>();
      for (const { state, excerpt: json } of answer as { state: ProcessState; excerpt: unknown }[]) {
        const excerpt = excerptFrom(json);
        if (!excerpt) continue;
        states.set(excerpt.process.info.bootId, state);
        this.#copies.take(excerpt, this);
      }
      this.#states = states;
      this.problem = undefined;
      if (withHistory) this.pulledAt = Date.now();
    } catch (error) {
      if (error instanceof NoAnswer && this.hasAnswered) return;
      this.problem = { message: reasonOf(error), sinceAt: this.problem?.sinceAt ?? Date.now() };
    }
    this.#waitedTicks = 0;
  }
}
