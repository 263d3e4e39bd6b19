// The life of a pool's thread, from its first message to its exit.
import { setInterval, setTimeout } from 'node:timers';
import { parentPort, resourceLimits, threadId } from 'node:worker_threads';
import { refuseWaitsWhen } from '../support/async-wait.js';
import { now } from '../support/clock.js';
import { GcWatch } from '../support/gc-watch.js';
import { systemThreadId } from '../support/thread-time.js';
import { shutDownSdk } from '../telemetry/spans/flush.js';
import { packThrown, unpack } from '../transport/codec/parcel.js';
import { enrolPoolThread, markEnded } from '../transport/ended-threads.js';
import type { Boot } from '../transport/messages.js';
import { Order } from '../transport/thread-memory.js';
import { explainAddonFailures } from './addons.js';
import { reportChildren } from './children.js';
import { prepareDrain } from './drain.js';
import { exportOf, loadModule } from './loader.js';
import { forwardOutput } from './output.js';
import type { RunLoop } from './run-loop.js';
import { openThread, type Thread } from './thread.js';

type LoopFactory = (thread: Thread, boot: Boot) => RunLoop;

const SAMPLE_MS = 500;
/** How long the pending work of a thread that is ending may keep another from starting. */
const LINGER_MS = 1000;

function tellError(thread: Thread, type: 'dying' | 'exiting' | 'teardown-failed', error: unknown): void {
  thread.link.post({ type, error: packThrown(error) });
}

/** Runs the setup or the teardown task, and returns whether it went well. */
async function runHook(thread: Thread, boot: Boot, hook: 'setup' | 'teardown'): Promise<boolean> {
  const task = boot[hook];
  try {
    if (task) await exportOf(await loadModule(task.fn.path), task.fn)(...(unpack(task.args) as unknown[]));
    return true;
  } catch (error) {
    tellError(thread, hook === 'setup' ? 'dying' : 'teardown-failed', error);
    return false;
  }
}

let gc: GcWatch | undefined;

function sampleHeap(thread: Thread): void {
  if (thread.memory.isObserved) gc ??= new GcWatch();
  if (gc) thread.memory.setGcMs(gc.ms);
  const v8 = process.getBuiltinModule('node:v8');
  const heap = v8.getHeapStatistics();
  const oldSpaces = v8.getHeapSpaceStatistics().filter((space) => !space.space_name.startsWith('new_'));
  // V8's own figure adds the young generation, but a thread dies when the old one is full.
  const oldGeneration = (resourceLimits.maxOldGenerationSizeMb ?? Infinity) * 2 ** 20;
  thread.memory.setHeap({
    heapUsedBytes: heap.used_heap_size,
    heapLimitBytes: Math.min(heap.heap_size_limit, oldGeneration),
    heapOldBytes: oldSpaces.reduce((bytes, space) => bytes + space.space_used_size, 0),
    externalBytes: heap.external_memory,
  });
}

async function live(boot: Boot, createLoop: LoopFactory): Promise<void> {
  const thread = openThread(boot);
  enrolPoolThread();
  refuseWaitsWhen(() => thread.memory.order === Order.Halt);
  thread.memory.setSystemId(systemThreadId());
  forwardOutput(thread.link, boot.terminals);
  reportChildren(thread);
  explainAddonFailures();
  const drain = prepareDrain();
  // Node passes an uncaught error on too, but flattens some: a DOMException arrives as `{}`.
  process.on('uncaughtExceptionMonitor', (error) => {
    const isHandled = process.listenerCount('uncaughtException') > 0 || process.hasUncaughtExceptionCaptureCallback();
    if (!isHandled) tellError(thread, 'dying', error);
  });
  const tellExit = (code: number): void => tellError(thread, 'exiting', new Error(`process.exit(${code}) was called.`));
  process.on('exit', tellExit);
  const loop = createLoop(thread, boot);
  const hasStarted = await runHook(thread, boot, 'setup');
  if (hasStarted) {
    thread.memory.becomeIdle(now());
    thread.link.post({ type: 'ready' });
    setInterval(() => {
      sampleHeap(thread);
      thread.metrics.offer(now());
    }, SAMPLE_MS).unref();
    await loop.run();
    thread.metrics.send();
    await runHook(thread, boot, 'teardown');
  }
  await shutDownSdk();
  process.off('exit', tellExit);
  process.on('beforeExit', () => {
    // A task may have set it for a program that it thinks is its own.
    process.exitCode = 0;
    thread.metrics.send();
  });
  // The pool limits the time only of a thread that it has retired.
  setTimeout(() => (hasStarted ? thread.link.post({ type: 'lingering' }) : process.exit(0)), LINGER_MS).unref();
  drain();
}

/** Makes this thread serve the pool that started it. */
export function serve(createLoop: LoopFactory): void {
  // The main thread records every exit too, but it may be blocked on a lock that this thread holds.
  process.on('exit', () => markEnded(threadId));
  parentPort?.once('message', (boot: Boot) => live(boot, createLoop));
}
