import { parentPort, resourceLimits, threadId } from 'node:worker_threads';
import { refuseWaitsWhen } from '../support/async-wait.js';
import { now } from '../support/clock.js';
import { closeExitGate } from '../support/exit-gate.js';
import { GcWatch } from '../support/gc-watch.js';
import { systemThreadId } from '../support/thread-time.js';
import { enrolPoolThread, markEnded } from '../transport/ended-threads.js';
import type { Boot } from '../transport/messages.js';
import { Order } from '../transport/thread-memory.js';
import { explainAddonFailures } from './addons.js';
import { reportChildren } from './children.js';
import { live } from './life.js';
import { forwardOutput } from './output.js';
import type { RunLoop } from './run-loop.js';
import { openThread, type Thread } from './thread.js';

type LoopFactory = (thread: Thread, boot: Boot) => RunLoop;

function start(boot: Boot, createLoop: LoopFactory): Promise<void> {
  const thread = openThread(boot);
  const { link, memory, metrics } = thread;
  enrolPoolThread();
  refuseWaitsWhen(() => memory.order === Order.Halt);
  memory.setSystemId(systemThreadId());
  forwardOutput(link, boot.terminals);
  reportChildren(thread);
  explainAddonFailures();
  const loop = createLoop(thread, boot);
  let gc: GcWatch | undefined;
  return live({
    hooks: boot,
    metrics,
    oldGenerationMb: resourceLimits.maxOldGenerationSizeMb,
    post: (message) => link.post(message),
    setHeap(heap) {
      if (memory.isObserved) gc ??= new GcWatch();
      if (gc) memory.setGcMs(gc.ms);
      memory.setHeap(heap);
    },
    work() {
      memory.becomeIdle(now());
      link.post({ type: 'ready' });
      return loop.run();
    },
  });
}

/** Makes this thread serve the pool that started it. */
export function serve(createLoop: LoopFactory): void {
  // The main thread records every exit too, but it may be blocked on a lock that this thread holds.
  process.on('exit', () => markEnded(threadId));
  process.on('exit', closeExitGate);
  parentPort?.once('message', (boot: Boot) => start(boot, createLoop));
}
