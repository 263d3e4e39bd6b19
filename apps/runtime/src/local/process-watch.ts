import cluster from 'node:cluster';
import { getHeapStatistics } from 'node:v8';
import { cpuQuota, throttledMs } from '@forkline/core/observe';
import { now } from '@forkline/core/support';
import type { MainSnapshot } from '@forkline/facts';
import { rounded } from '@forkline/history';
import type { Stalls } from '../inspect/stalls.js';
import { readLockWaits } from './lock-facts.js';

const FIGURES_SPAN_MS = 1_000;
/** Prometheus's default interval, so that no delay falls between two scrapes. */
const DELAY_SPAN_MS = 60_000;

interface Tick {
  at: number;
  cpuMs: number;
  delayMs: number;
}

/** V8's own figure adds the young generation, which lasting data cannot use, so a small heap never seems full by it. */
function heapLimit(): number {
  const flags = `${process.env.NODE_OPTIONS} ${process.execArgv.join(' ')}`;
  const megabytes = Number([...flags.matchAll(/--max[-_]old[-_]space[-_]size=(\d+)/g)].at(-1)?.[1]);
  return megabytes > 0 ? megabytes * 2 ** 20 : getHeapStatistics().heap_size_limit;
}

/** Watches the main thread and the process as a whole. */
export class ProcessWatch {
  readonly #heapLimitBytes = heapLimit();
  readonly #cpuQuota = cpuQuota();
  readonly #stalls: Stalls;
  #ticks: Tick[];
  /** The ticks of the last minute whose delay no later one has passed, so the longest first. */
  #longest: Tick[] = [];

  constructor(stalls: Stalls) {
    this.#stalls = stalls;
    this.#ticks = [this.#sample()];
  }

  tick(): void {
    const latest = this.#sample();
    const stands = ({ at, delayMs }: Tick): boolean => at > latest.at - DELAY_SPAN_MS && delayMs > latest.delayMs;
    this.#longest = [...this.#longest.filter(stands), latest];
    const spanStart = this.#ticks.findLastIndex(({ at }) => at <= latest.at - FIGURES_SPAN_MS);
    this.#ticks = [...this.#ticks.slice(Math.max(spanStart, 0)), latest];
  }

  snapshot(): MainSnapshot {
    const [first, ...later] = this.#ticks;
    const last = later.at(-1);
    const vitals = {
      eventLoopDelayMs: rounded(Math.max(0, ...later.map(({ delayMs }) => delayMs))),
      cpuCores: last ? rounded((last.cpuMs - first.cpuMs) / (last.at - first.at)) : 0,
      rssBytes: process.memoryUsage.rss(),
      heapUsedBytes: getHeapStatistics().used_heap_size,
    };
    const isLimited = this.#cpuQuota < Infinity;
    return {
      vitals,
      heapLimitBytes: this.#heapLimitBytes,
      isPrimary: Object.keys(cluster.workers ?? {}).length > 0,
      cpuQuota: isLimited ? this.#cpuQuota : null,
      throttledMs: (isLimited ? throttledMs() : undefined) ?? null,
      stalls: this.#stalls.view(),
      lockWaits: readLockWaits(),
    };
  }

  /** The longest delay of the event loop that ticks have found in the last minute. */
  get longestDelayMs(): number {
    return this.#longest[0]?.delayMs ?? 0;
  }

  close(): void {
    this.#stalls.close();
  }

  #sample(): Tick {
    const { user, system } = process.cpuUsage();
    return { at: now(), cpuMs: (user + system) / 1_000, delayMs: this.#stalls.takeLongestDelayMs() };
  }
}
