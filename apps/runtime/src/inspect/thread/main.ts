// The inspector thread: it carries the monitor's questions to other threads, and is the main thread's watchdog.
import { setTimeout as delay } from 'node:timers/promises';
import { parentPort, workerData } from 'node:worker_threads';
import { CALL_SITES, evaluation } from '../expressions.js';
import { type FromInspector, type InspectorData, SharedState, type ToInspector } from '../protocol.js';
import { Sessions } from './sessions.js';
import { watch } from './watchdog.js';

const { hostThreadId, buffer } = workerData as InspectorData;
const tell = (message: FromInspector): void => parentPort?.postMessage(message);
const shared = new SharedState(buffer);
const sessions = new Sessions(shared, (threadId) => tell({ type: 'ended', threadId }));

parentPort?.on('message', async (message: ToInspector) => {
  if (message.type === 'call') {
    if (message.delayMs > 0) await delay(message.delayMs);
    tell({ type: 'reply', id: message.id, reply: await sessions.send(message.call) });
  } else if (message.type === 'watch') {
    const call = { threadId: hostThreadId, method: 'Runtime.evaluate', params: evaluation(CALL_SITES) };
    watch(shared, message.blockedMs, () => sessions.send(call), tell);
  } else {
    sessions.close();
    setImmediate(tell, { type: 'closed' });
  }
});
