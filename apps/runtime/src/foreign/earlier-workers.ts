// Node announces a thread as it is made, and has no list of those that were made before.
import type { Runtime } from 'node:inspector';
import { Worker } from 'node:worker_threads';

const KEY = 'forkline.earlierWorkers';
const SLOT = `globalThis[Symbol.for('${KEY}')]`;

/**
 * The live `Worker`s of this thread, found by a search of its heap. That takes a full collection, so it is done only
 * if more streams are piped into stderr, as each thread's is, than the `known` threads account for.
 */
export function earlierWorkers(known: number): Worker[] {
  if (process.stderr.listenerCount('unpipe') <= known || !process.features.inspector || process.permission) return [];
  const session = new (process.getBuiltinModule('node:inspector').Session)();
  // A session on its own thread answers before `post` returns.
  function ask<Reply>(method: string, params: object): Reply {
    let reply: unknown;
    session.post(method, params, (_, result) => (reply = result));
    return reply as Reply;
  }
  session.connect();
  try {
    Reflect.set(globalThis, Symbol.for(KEY), Worker.prototype);
    const { result } = ask<Runtime.EvaluateReturnType>('Runtime.evaluate', { expression: SLOT });
    const { objects } = ask<Runtime.QueryObjectsReturnType>('Runtime.queryObjects', {
      prototypeObjectId: result.objectId,
    });
    ask('Runtime.callFunctionOn', {
      objectId: objects.objectId,
      functionDeclaration: `function () { ${SLOT} = this }`,
    });
    const found: Worker[] = Reflect.get(globalThis, Symbol.for(KEY));
    // The prototype of a subclass is among them.
    return found.filter((worker) => Object.hasOwn(worker, 'performance') && worker.threadId > 0);
  } finally {
    Reflect.deleteProperty(globalThis, Symbol.for(KEY));
    session.disconnect();
  }
}
