// The inspector thread: it carries the monitor's questions to other threads, and is the main thread's watchdog.
import { setTimeout as delay } from 'node:timers/promises';
import { parentPort, workerData } from 'node:worker_threads';
import { noteHangs } from '../../recording/hang-notes.js';
import { evaluation, stackCall } from '../expressions.js';
import {
  type Call,
  type FromInspector,
  type InspectorData,
  type Reply,
  SharedState,
  type ToInspector,
  wasTerminated,
} from '../protocol.js';
import { threadStack } from '../stack.js';
import { evaluated } from '../thread-session.js';
import { Sessions } from './sessions.js';
import { watch } from './watchdog.js';

const { hostThreadId, buffer } = workerData as InspectorData;
const tell = (message: FromInspector): void => parentPort?.postMessage(message);
const shared = new SharedState(buffer);
const sessions = new Sessions(shared, (threadId) => tell({ type: 'ended', threadId }));

/** Node 20 keeps the order pending instead, where a loop does not see it, and refuses evaluations meanwhile. */
const FORGETS_TERMINATION = Number.parseInt(process.versions.node, 10) >= 22;

/**
 * Undoes the harm of an evaluation that an order to terminate has hit. Taking the stack again restores `Error`. Pools
 * repeat their order, but the `timeout` of `node:vm` gives it once, so it is given again here.
 */
async function recover(threadId: number): Promise<void> {
  let reply = await sessions.send(stackCall(threadId));
  // The order can hit the next evaluation too.
  if (wasTerminated(reply)) reply = await sessions.send(stackCall(threadId));
  const isStillInScript = FORGETS_TERMINATION ? JSON.stringify(reply).includes('node:vm') : wasTerminated(reply);
  if (!isStillInScript) return;
  await sessions.send({ threadId, method: 'Runtime.terminateExecution' });
  await sessions.send(stackCall(threadId));
}

async function send(call: Call): Promise<Reply> {
  const reply = await sessions.send(call);
  if (call.method === 'Runtime.evaluate' && wasTerminated(reply)) void recover(call.threadId);
  return reply;
}

async function evaluate<T>(source: string): Promise<T> {
  const reply = await send({ threadId: hostThreadId, method: 'Runtime.evaluate', params: evaluation(source) });
  return evaluated(hostThreadId, reply);
}

parentPort?.on('message', async (message: ToInspector) => {
  if (message.type === 'call') {
    if (message.delayMs > 0) await delay(message.delayMs);
    tell({ type: 'reply', id: message.id, reply: await send(message.call) });
  } else if (message.type === 'watch') {
    watch(shared, message.blockedMs, () => send(stackCall(hostThreadId)), tell);
  } else if (message.type === 'note-hangs') {
    noteHangs(message.settings, shared, () => threadStack({ evaluate }));
  } else {
    await sessions.close();
    setImmediate(tell, { type: 'closed' });
  }
});
