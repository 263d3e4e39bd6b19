import { types } from 'node:util';
import { isMainThread } from 'node:worker_threads';
import type { Attributes } from '@opentelemetry/api';
import { acrossCopies } from '../support/copies.js';
import { contexts, type TaskContext } from '../tasks/task-context.js';
import { type Carrier, toCarrier } from '../telemetry/spans/carrier.js';
import { recordFailure } from '../telemetry/spans/failure.js';
import {
  activeContext,
  otel,
  SAMPLED,
  SPAN_KEY,
  spanContextOf,
  spanOf,
  tracerOf,
  withContext,
} from '../telemetry/spans/otel.js';
import { instrumentBuiltIns } from './spans/built-ins.js';
import { openCarrier, outboxOf, type TracedTask } from './spans/context-manager.js';
import { endOwnSpansWithTasks } from './spans/own-sdk.js';
import { standInForSdk } from './spans/stand-in.js';

/** What the application has registered on this worker thread. */
const own = isMainThread ? undefined : acrossCopies('ownOtel', standInForSdk);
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

/** Runs `run` in a child of the active span, which ends when `run` returns or throws, or its promise settles. */
export function inSpan<T>(name: string, attributes: Attributes, run: () => T): T {
  const above = activeContext();
  const provider = spanContextOf(above) && otel()?.trace;
  const span = provider && tracerOf(provider).startSpan(name, { attributes }, above);
  if (!span?.isRecording()) return run();
  const fail = (error: unknown): void => {
    recordFailure(span, error);
    span.end();
  };
  try {
    const result = withContext(above.setValue(SPAN_KEY, span), run);
    if (types.isPromise(result)) result.then(() => span.end(), fail);
    else span.end();
    return result;
  } catch (error) {
    fail(error);
    throw error;
  }
}
