// Lets an event loop run empty. Nothing lists the work that an addon or zlib has under way, and an exit in the middle of
// it loses data or aborts the process. But such work holds the loop, so it is enough to let go of all that only waits.
import { createHook } from 'node:async_hooks';
import { clearInterval, setImmediate, setInterval, setTimeout } from 'node:timers';
import type { Worker } from 'node:worker_threads';

const SWEEP_MS = 5;
const HANDOVER = 'forkline.instances';

type Timer = NodeJS.Timeout & { _repeat?: number | null };
type Handle = { unref?(): unknown; writableLength?: number; secureConnecting?: boolean };

/** Every object of this thread with that prototype. It costs a garbage collection. */
function instancesOf<T>(prototype: object): T[] {
  const session = new (process.getBuiltinModule('node:inspector').Session)();
  const handover = { prototype, found: [] as T[] };
  const expression = `globalThis[Symbol.for('${HANDOVER}')]`;
  Reflect.set(globalThis, Symbol.for(HANDOVER), handover);
  session.connect();
  // A session of the thread itself answers before `post` returns.
  session.post('Runtime.evaluate', { expression: `${expression}.prototype` }, (_, { result }) => {
    session.post('Runtime.queryObjects', { prototypeObjectId: result.objectId as string }, (_, { objects }) => {
      const functionDeclaration = `function () { ${expression}.found = this; }`;
      session.post('Runtime.callFunctionOn', { objectId: objects.objectId, functionDeclaration });
    });
  });
  session.disconnect();
  return handover.found;
}

/** An interval could start new work for ever. A timeout may be what ends some, so it can still fire. */
function releaseTimer(timer: Timer): void {
  if (timer._repeat && timer.hasRef()) clearInterval(timer);
  else timer.unref();
}

/** Node has no list of timers, and keeping one would tax every task. So the heap is searched, if one is left. */
function releaseTimers(sample: Timer): void {
  if (!process.getActiveResourcesInfo().includes('Timeout')) return;
  try {
    for (const timer of instancesOf<Timer>(Object.getPrototypeOf(sample))) releaseTimer(timer);
  } catch {
    // Node's permission model forbids the inspector.
    process.exit(0);
  }
}

function releaseIdleHandles(): void {
  for (const handle of (process as unknown as { _getActiveHandles(): Handle[] })._getActiveHandles()) {
    if (!handle.writableLength && !handle.secureConnecting) handle.unref?.();
  }
}

/**
 * Call it before the application's code runs. The function that it returns lets this thread or process end as soon as its
 * writes and other requests are done, whatever timers, sockets and threads are still open.
 */
export function prepareDrain(): () => void {
  const workers = new Set<Worker>();
  process.on('worker', (worker) => {
    workers.add(worker);
    worker.once('exit', () => workers.delete(worker));
  });
  const drain = (): void => {
    const sweeps = setInterval(releaseIdleHandles, SWEEP_MS).unref();
    for (const worker of workers) worker.unref();
    releaseIdleHandles();
    releaseTimers(sweeps);
    createHook({ init: (_id, type, _trigger, timer) => type === 'Timeout' && (timer as Timer).unref() }).enable();
  };
  // A write that was only put off to the next turn is pending too. This timer counts as one that is left until it returns.
  return () => void setTimeout(() => setImmediate(drain), 0);
}
