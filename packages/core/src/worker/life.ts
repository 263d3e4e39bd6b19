// The life of a pool's thread or child process, from its setup to its exit.
import { setInterval, setTimeout } from 'node:timers';
import { now } from '../support/clock.js';
import { isPoolProcess } from '../support/pool-process.js';
import { noteTrueFrames } from '../support/true-frames.js';
import { shutDownSdk } from '../telemetry/spans/flush.js';
import { packThrown, unpack } from '../transport/codec/parcel.js';
import type { Boot, FromWorker } from '../transport/messages.js';
import type { HeapFigures } from '../transport/thread-memory.js';
import { prepareDrain } from './drain.js';
import { exportOf, loadModule } from './loader.js';
import type { MetricSender } from './metric-sender.js';

const SAMPLE_MS = 500;
/** How long the pending work of a worker that is ending may keep another from starting. */
const LINGER_MS = 1000;

/** What differs between a thread and a process. */
export interface Life {
  readonly hooks: Pick<Boot, 'setup' | 'teardown'>;
  readonly metrics: MetricSender;
  /** The limit of the old generation, if one was set. */
  readonly oldGenerationMb: number | undefined;
  post(message: FromWorker): void;
  setHeap(heap: HeapFigures): void;
  /** Says that the worker is ready, and resolves when it has been told to retire and has finished its tasks. */
  work(): Promise<void>;
}

function tellError(life: Life, type: 'dying' | 'exiting' | 'teardown-failed', error: unknown): void {
  life.post({ type, error: packThrown(error, isPoolProcess) });
}

/** Runs the setup or the teardown task, and returns whether it went well. */
async function runHook(life: Life, hook: 'setup' | 'teardown'): Promise<boolean> {
  const task = life.hooks[hook];
  try {
    if (task) await exportOf(await loadModule(task.fn.path), task.fn)(...(unpack(task.args) as unknown[]));
    return true;
  } catch (error) {
    tellError(life, hook === 'setup' ? 'dying' : 'teardown-failed', error);
    return false;
  }
}

function measureHeap(oldGenerationMb = Infinity): HeapFigures {
  const v8 = process.getBuiltinModule('node:v8');
  const heap = v8.getHeapStatistics();
  const oldSpaces = v8.getHeapSpaceStatistics().filter((space) => !space.space_name.startsWith('new_'));
  return {
    heapUsedBytes: heap.used_heap_size,
    // V8's own figure adds the young generation, but a worker dies when the old one is full.
    heapLimitBytes: Math.min(heap.heap_size_limit, oldGenerationMb * 2 ** 20),
    heapOldBytes: oldSpaces.reduce((bytes, space) => bytes + space.space_used_size, 0),
    externalBytes: heap.external_memory,
  };
}

export async function live(life: Life): Promise<void> {
  const { metrics } = life;
  const drain = prepareDrain();
  noteTrueFrames();
  // Node passes an uncaught error on too, but flattens some: a DOMException arrives as `{}`.
  process.on('uncaughtExceptionMonitor', (error) => {
    const isHandled = process.listenerCount('uncaughtException') > 0 || process.hasUncaughtExceptionCaptureCallback();
    if (!isHandled) tellError(life, 'dying', error);
  });
  const tellExit = (code: number): void => tellError(life, 'exiting', new Error(`process.exit(${code}) was called.`));
  process.on('exit', tellExit);
  const hasStarted = await runHook(life, 'setup');
  if (hasStarted) {
    setInterval(() => {
      life.setHeap(measureHeap(life.oldGenerationMb));
      metrics.offer(now());
    }, SAMPLE_MS).unref();
    await life.work();
    metrics.send();
    await runHook(life, 'teardown');
  }
  await shutDownSdk();
  process.off('exit', tellExit);
  process.on('beforeExit', () => {
    // A task may have set it for a program that it thinks is its own.
    process.exitCode = 0;
    metrics.send();
  });
  // The pool limits the time only of a worker that it has retired.
  setTimeout(() => (hasStarted ? life.post({ type: 'lingering' }) : process.exit(0)), LINGER_MS).unref();
  drain();
}
