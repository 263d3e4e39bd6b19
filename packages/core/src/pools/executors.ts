import type { ThreadPoolOptions } from '../backends/workers/options.js';
import { MOST_THREADS } from '../backends/workers/settings.js';
import { checkInteger, refuse } from '../support/checks.js';
import { usableCpus } from '../support/cpus.js';
import { type ForkJoinOptions, ForkJoinPool } from './fork-join-pool.js';
import {
  ScheduledThreadPoolExecutor,
  type ScheduledThreadPoolOptions,
} from './scheduled/scheduled-thread-pool-executor.js';
import { ThreadPoolExecutor } from './thread-pool-executor.js';

/** Each thread is a whole JavaScript heap, so a cached pool queues beyond this many, where the JDK's has no limit. */
const MOST_CACHED_THREADS = 64;

const SIZE_KEYS = ['threads', 'coreThreads', 'maxThreads'] as const;
type Sized<Options> = Omit<Options, (typeof SIZE_KEYS)[number]>;
type Single<Options> = Omit<Sized<Options>, 'tasksPerThread'>;

/** Throws if `options` tries to set what the factory decides. */
function checkLeftOut(factory: string, options: object, keys: readonly string[]): void {
  if (typeof options !== 'object' || options === null) refuse(`The options of ${factory}`, 'an object', options);
  const key = keys.find((each) => (options as Record<string, unknown>)[each] !== undefined);
  if (key)
    throw new TypeError(`"${key}" is not an option of ${factory}, which sets it. Use the executor's constructor.`);
}

function sized<Options extends object>(factory: string, threads: number, options: Options): Options {
  checkLeftOut(factory, options, SIZE_KEYS);
  return { ...options, threads: checkInteger('threads', threads, 1, MOST_THREADS) };
}

function single<Options extends ThreadPoolOptions, Pool extends ThreadPoolExecutor>(
  factory: string,
  Executor: new (options: Options) => Pool,
  options: Options,
): Pool {
  checkLeftOut(factory, options, ['tasksPerThread']);
  if (options.rejection === 'caller-runs') {
    throw new TypeError(`${factory} runs one task at a time, which rejection: 'caller-runs' would break. Use put().`);
  }
  const pool = new Executor(sized(factory, 1, options));
  pool._engine.backend.settings.resizable = false;
  return pool;
}

/** The usual kinds of executor. Each factory takes the executor's other options last. */
export const Executors = {
  /** A pool of `threads` threads over an unbounded queue. */
  newFixedThreadPool(threads: number, options: Sized<ThreadPoolOptions> = {}): ThreadPoolExecutor {
    return new ThreadPoolExecutor(sized('newFixedThreadPool', threads, options));
  },

  /** Starts a thread whenever none is free, up to `maxThreads` (64), and retires those idle for `keepAliveMs`. */
  newCachedThreadPool(options: Omit<ThreadPoolOptions, 'threads' | 'coreThreads'> = {}): ThreadPoolExecutor {
    checkLeftOut('newCachedThreadPool', options, ['threads', 'coreThreads']);
    const maxThreads = options.maxThreads ?? Math.min(Math.max(MOST_CACHED_THREADS, usableCpus()), MOST_THREADS);
    return new ThreadPoolExecutor({ ...options, coreThreads: 0, maxThreads });
  },

  /** Runs one task at a time, in order. It cannot be resized. */
  newSingleThreadExecutor(options: Single<ThreadPoolOptions> = {}): ThreadPoolExecutor {
    return single('newSingleThreadExecutor', ThreadPoolExecutor, options);
  },

  /** A scheduler with `threads` threads. With 0 it starts one when needed, and retires it after `keepAliveMs`. */
  newScheduledThreadPool(
    threads: number,
    options: Sized<ScheduledThreadPoolOptions> = {},
  ): ScheduledThreadPoolExecutor {
    checkLeftOut('newScheduledThreadPool', options, SIZE_KEYS);
    const coreThreads = checkInteger('threads', threads, 0, MOST_THREADS);
    return new ScheduledThreadPoolExecutor({ ...options, coreThreads, maxThreads: Math.max(coreThreads, 1) });
  },

  /** A scheduler that runs one task at a time. It cannot be resized. */
  newSingleThreadScheduledExecutor(options: Single<ScheduledThreadPoolOptions> = {}): ScheduledThreadPoolExecutor {
    return single('newSingleThreadScheduledExecutor', ScheduledThreadPoolExecutor, options);
  },

  /** A fork/join pool in `asyncMode`, by default with a thread for each core that this process may use. */
  newWorkStealingPool(parallelism?: number, options: Omit<ForkJoinOptions, 'parallelism'> = {}): ForkJoinPool {
    checkLeftOut('newWorkStealingPool', options, ['parallelism']);
    return new ForkJoinPool({ ...options, parallelism, asyncMode: options.asyncMode ?? true });
  },
};
