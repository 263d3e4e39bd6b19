import { type Excerpt, excerptFrom } from '@forkline/history';
import { epochMs } from '../local/times.js';
import type { ProcessState } from '../views/index.js';
import { type Address, Link, NoAnswer } from './link.js';
import { reasonOf } from './reasons.js';

const PULL_TIMEOUT_MS = 20_000;
/** Where several processes share the address, a new connection is likely to reach one that is not blocked. */
const SHARED_PULL_TIMEOUT_MS = 1_000;
/** Waits are counted in this process's own ticks, so that its own stalls are not blamed on others. */
const SLOW_TICKS = 2;
const BLOCKED_TICKS = 6;
/** Clocks that differ by less are taken to agree. */
const LEAST_SKEW_MS = 2_000;
const MOST_TOLD_GONE = 100;

/** What the processes behind a peer are kept in. */
export interface Copies {
  /** How far the copy of a process's history goes. */
  untilAt(bootId: string): number;
  take(excerpt: Excerpt, state: ProcessState, from: Peer): void;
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
  /** How far its clock is ahead of this process's, in whole seconds, and since when that is known. */
  skew: { aheadMs: number; sinceAt: number } | undefined;
  readonly #copies: Copies;
  /** The processes of its last answer that were not gone, as it saw them. */
  #states = new Map<string, ProcessState>();
  /** It tells of each of these once. */
  #gone: string[] = [];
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
      const askedAt = epochMs();
      const answer = await this.link.mutate(
        'processes.pull',
        { after, withHistory, gone: this.#gone },
        timeoutMs,
        true,
      );
      if (this.link.isClosed) return;
      const states = new Map<string, ProcessState>();
      let itsTime = 0;
      for (const { state, excerpt: json } of answer as { state: ProcessState; excerpt: unknown }[]) {
        const excerpt = excerptFrom(json);
        if (!excerpt) continue;
        const { at, info } = excerpt.process;
        if (state === 'gone') this.#gone = [...new Set([info.bootId, ...this.#gone])].slice(0, MOST_TOLD_GONE);
        else states.set(info.bootId, state);
        itsTime = Math.max(itsTime, at);
        this.#copies.take(excerpt, state, this);
      }
      if (states.size > 0) this.#compareClocks(itsTime - epochMs(), itsTime - askedAt);
      this.#states = states;
      this.problem = undefined;
      if (withHistory) this.pulledAt = Date.now();
    } catch (error) {
      if (error instanceof NoAnswer && this.hasAnswered) return;
      this.problem = { message: reasonOf(error), sinceAt: this.problem?.sinceAt ?? Date.now() };
    }
    this.#waitedTicks = 0;
  }

  /** It read its clock between the request and the reply, so it is ahead by something between these. */
  #compareClocks(leastMs: number, mostMs: number): void {
    const isPossible = (aheadMs: number, slackMs: number): boolean =>
      aheadMs >= leastMs - slackMs && aheadMs <= mostMs + slackMs;
    if (this.skew && isPossible(this.skew.aheadMs, 1_000)) return;
    const aheadMs = Math.round((leastMs + mostMs) / 2_000) * 1_000;
    this.skew = isPossible(0, LEAST_SKEW_MS) ? undefined : { aheadMs, sinceAt: this.skew?.sinceAt ?? Date.now() };
  }
}
