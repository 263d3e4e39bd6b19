import { isMainThread } from 'node:worker_threads';
import { acrossCopies } from '../support/copies.js';
import { isPoolProcess } from '../support/pool-process.js';
import { contexts, type TaskContext } from '../tasks/task-context.js';
import { type Carrier, toCarrier } from '../telemetry/spans/carrier.js';
import { activeContext, SAMPLED, spanContextOf, spanOf, withContext } from '../telemetry/spans/otel.js';
import { instrumentBuiltIns } from './spans/built-ins.js';
import { openCarrier, outboxOf, type TracedTask } from './spans/context-manager.js';
import { endOwnSpansWithTasks } from './spans/own-sdk.js';
import { standInForSdk } from './spans/stand-in.js';

/** What the application has registered on this worker thread, or in this child of a pool. */
const own = isMainThread && !isPoolProcess ? undefined : acrossCopies('ownOtel', standInForSdk);
if (own?.trace) instrumentBuiltIns();

/** Calls `run` so that spans started within it are children of the span in `carrier`, and go to `context.sendSpans`. */
export function runTraced<T>(carrier: unknown, context: TaskContext, run: () => T): T {
  if (carrier === undefined) return run();
  const task: TracedTask = context;
  if (own?.trace) endOwnSpansWithTasks(own.trace);
  try {
    const isFirst = task.traceCarrier === undefined && contexts.getStore() === task;
    if (!isFirst || !own || own.context) return withContext(openCarrier(carrier as Carrier, task), run);
    task.traceCarrier = carrier as Carrier;
    return run();
  } finally {
    task.traceOutbox?.flush();
  }
}

/** A carrier for `runTraced` whose parent is the span active here, or `undefined` when there is nothing to carry. */
export function carrierOfActiveSpan(): unknown {
  const context = activeContext();
  const ids = spanContextOf(context);
  const isWanted = ids !== undefined && ((ids.traceFlags & SAMPLED) !== 0 || spanOf(context)?.isRecording() === true);
  return toCarrier(ids, isWanted && outboxOf(context) !== undefined, context);
}
