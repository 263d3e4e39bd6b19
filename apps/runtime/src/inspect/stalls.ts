import { setTimeout as delay } from 'node:timers/promises';
import { ownThreadTime } from '@forkline/core/observe';
import { now, warn } from '@forkline/core/support';
import type { StackFrameView, StallView } from '@forkline/facts';
import { epochMs, exactMs } from '../local/times.js';
import type { Inspector } from './inspector.js';
import { BEAT_MS, type SharedState, STACK_SPACING_MS, type WatchdogNews, type WatchdogStack } from './protocol.js';
import { RateLimit } from './rate-limit.js';
import { placeKey, type Sighting, StallPlaces } from './stall-places.js';
import type { Span } from './stall-profile.js';

/** The shortest stall on record, and the least of it that must be the code's own doing, as shares of `blockedMs`. */
const SHORTEST = 0.2;
const LEAST_OWN = 0.1;
/** The watchdog's news of a stall comes after it, so a stall is judged this many beats after the watchdog has run. */
const BEATS_FOR_NEWS = 2;
const LONGEST_WAIT_FOR_WATCHDOG_MS = 3_000;
const LONGEST_WAIT_FOR_VERDICT_MS = 500;
/** A thread that was on a core for less than this share of a stall was not computing. */
const IDLE = 0.1;
const PROFILES = { burst: 2, everyMs: 20_000, mostMs: 15_000 };

type Usage = Record<'cpuMs' | 'coreWaitMs', number>;

/** This thread's time so far. Where the system does not tell it, the process's stands in, and there is no wait for a core. */
function usage(): Usage {
  const own = ownThreadTime();
  if (own) return { cpuMs: own.cpuMs, coreWaitMs: own.coreWaitMs ?? 0 };
  const { user, system } = process.cpuUsage();
  return { cpuMs: (user + system) / 1_000, coreWaitMs: 0 };
}

/** While Node listens for a debugger, a breakpoint may be what holds the thread. */
const mayBeDebugged = (): boolean =>
  process.features.inspector && process.getBuiltinModule('node:inspector').url() !== undefined;

const showsCode = ({ frames }: Sighting): boolean => frames.some(({ url }) => url !== '' && !url.startsWith('node:'));

/** The place that most stacks of one stall show. Of equals the latest wins, as it stands for the most time. */
function commonest(sightings: Sighting[]): Sighting {
  const votes = (sighting: Sighting): number =>
    showsCode(sighting) ? sightings.filter(({ frames }) => placeKey(frames) === placeKey(sighting.frames)).length : 0;
  return sightings.toSorted((a, b) => votes(a) - votes(b)).at(-1) ?? { frames: [], delayed: false };
}

/** Frequent stalls outrun the limit on stacks, so one with a stack stands for those of its kind until the next is due. */
function standsFor(sampled: Span, { from, to }: Span): boolean {
  return from - sampled.to <= STACK_SPACING_MS && to - from <= sampled.to - sampled.from + 2 * BEAT_MS;
}

/** Finds the stalls of the monitor's event loop by how late a short timer fires, and groups them by their stacks. */
export class Stalls {
  readonly #blockedMs: number;
  readonly #shared: SharedState;
  readonly #inspector: Inspector | undefined;
  readonly #timer = setInterval(() => this.#beat(), BEAT_MS).unref();
  readonly #places = new StallPlaces();
  readonly #profiles = new RateLimit(PROFILES.burst, PROFILES.everyMs);
  #profiling: { stop(stall?: Span): void; frames: Promise<StackFrameView[]> } | undefined;
  /** The latest stall of which a stack was taken. */
  #sample: { sighting: Sighting; span: Span } | undefined;
  #unjudged: (Span & Usage & { beatsLeft: number; done(): void })[] = [];
  /** For the latest stall of `blockedMs` or more, until somebody has waited for it. */
  #longJudged: Promise<void> | undefined;
  #news: WatchdogNews[] = [];
  #beatAt = now();
  #usage = usage();
  #longestDelayMs = 0;

  /** Unless it `takesStacks`, it starts no thread. */
  constructor(blockedMs: number, inspector: Inspector, takesStacks: boolean) {
    this.#blockedMs = blockedMs;
    this.#shared = inspector.thread.shared;
    try {
      if (takesStacks) {
        inspector.thread.watch(blockedMs, (news) => this.#news.push(news));
        this.#inspector = inspector;
      }
    } catch (error) {
      warn('The monitor will take no stacks of a blocked main thread', error);
    }
    this.#beat();
  }

  #beat(): void {
    const at = now();
    const from = this.#beatAt + BEAT_MS;
    const [before, after] = [this.#usage, usage()];
    if (at - from >= SHORTEST * this.#blockedMs) {
      const used = { cpuMs: after.cpuMs - before.cpuMs, coreWaitMs: after.coreWaitMs - before.coreWaitMs };
      const stall = { from, to: at, ...used, beatsLeft: this.#inspector ? BEATS_FOR_NEWS : 1 };
      const judged = new Promise<void>((done) => this.#unjudged.push({ ...stall, done }));
      if (at - from >= this.#blockedMs) this.#longJudged = judged;
    }
    this.#longestDelayMs = Math.max(this.#longestDelayMs, at - from);
    [this.#beatAt, this.#usage] = [at, after];
    this.#shared.beatAt = mayBeDebugged() ? 0 : at;
    const knownUntil = this.#inspector ? Math.max(this.#shared.lookedAt, at - LONGEST_WAIT_FOR_WATCHDOG_MS) : at;
    for (const stall of this.#unjudged) {
      if (stall.to <= knownUntil && --stall.beatsLeft === 0) void this.#judge(stall).finally(stall.done);
    }
    this.#unjudged = this.#unjudged.filter(({ beatsLeft }) => beatsLeft > 0);
    const oldestAt = this.#unjudged[0]?.from ?? at;
    this.#news = this.#news.filter((news) => (news.type === 'late' ? news.to : news.askedAt) >= oldestAt);
  }

  /** The longest delay of the timer since the last call. */
  takeLongestDelayMs(): number {
    const delayMs = Math.max(this.#longestDelayMs, now() - this.#beatAt - BEAT_MS);
    this.#longestDelayMs = 0;
    return delayMs;
  }

  /** The places at which the loop has stalled, the latest first. */
  view(): StallView[] {
    return this.#places.view(epochMs());
  }

  /** Waits until a long stall that has just ended is in the {@link view}, and gives whether there was one. */
  async catchUp(): Promise<boolean> {
    // A request that waited for the thread may be served before the timer.
    if (now() - this.#beatAt - BEAT_MS >= this.#blockedMs) this.#beat();
    const judged = this.#longJudged;
    if (!judged) return false;
    await Promise.race([judged, delay(LONGEST_WAIT_FOR_VERDICT_MS, undefined, { ref: false })]);
    if (judged === this.#longJudged) this.#longJudged = undefined;
    return true;
  }

  close(): void {
    clearInterval(this.#timer);
    this.#profiling?.stop();
  }

  async #judge(span: Span & Usage): Promise<void> {
    const { from, to, cpuMs, coreWaitMs } = span;
    let lateMs = 0;
    const stacks: WatchdogStack[] = [];
    for (const news of this.#news) {
      if (news.type === 'late') lateMs += Math.max(Math.min(news.to, to) - Math.max(news.from, from), 0);
      else if (news.askedAt >= from && news.askedAt < to) stacks.push(news);
    }
    // A thread that waits for a core, or a watchdog that wakes late, shows a starved machine and not slow code.
    const ownMs = to - from - Math.max(coreWaitMs, lateMs);
    if (ownMs < LEAST_OWN * this.#blockedMs) return;
    let sighting = commonest(await Promise.all(stacks.map((stack) => this.#read(stack))));
    // Starting or stopping a profile stalls the thread too.
    if (sighting.frames.some(({ url }) => url === 'node:inspector')) return;
    if (stacks.length > 0 && !showsCode(sighting)) sighting = { frames: await this.#profile(span), delayed: false };
    if (mayBeDebugged()) this.#sample = undefined;
    else if (stacks.length > 0) this.#sample = { sighting, span };
    else if (this.#sample && standsFor(this.#sample.span, span)) ({ sighting } = this.#sample);
    const mayBeStopped = !this.#inspector && cpuMs < IDLE * ownMs;
    const times = { ms: exactMs(to - from), ownMs: exactMs(ownMs), computeMs: exactMs(Math.min(cpuMs, ownMs)) };
    this.#places.add({ at: epochMs(to), ...times, mayBeStopped }, sighting);
  }

  async #read({ askedAt, answeredAt, reply }: WatchdogStack): Promise<Sighting> {
    const frames = (await this.#inspector?.ownStackIn(reply).catch(() => [])) ?? [];
    return { frames, delayed: answeredAt - askedAt > 2 * BEAT_MS };
  }

  /** The first stall whose stack came too late starts the profiler, and the next one is found by it. */
  async #profile(span: Span): Promise<StackFrameView[]> {
    const running = this.#profiling;
    if (running) {
      running.stop(span);
      return running.frames;
    }
    if (!this.#inspector || !this.#profiles.take(now())) return [];
    let stop: (span?: Span) => void = () => {};
    const next = new Promise<Span | undefined>((resolve) => {
      const timer = setTimeout(() => stop(), PROFILES.mostMs).unref();
      stop = (stall) => {
        clearTimeout(timer);
        this.#profiling = undefined;
        resolve(stall);
      };
    });
    this.#profiling = { stop, frames: this.#inspector.ownProfileOf(next).catch(() => []) };
    return [];
  }
}
