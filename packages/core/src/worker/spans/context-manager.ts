import { AsyncLocalStorage } from 'node:async_hooks';
import { EventEmitter } from 'node:events';
import type { Context, ContextManager } from '@opentelemetry/api';
import type { TaskContext } from '../../tasks/task-context.js';
import { type Carrier, fromCarrier } from '../../telemetry/spans/carrier.js';
import { EMPTY_CONTEXT, SPAN_KEY } from '../../telemetry/spans/otel.js';
import { Outbox } from './outbox.js';
import { CarriedSpan, ThreadSpan } from './spans.js';

/** A traced task only notes its carrier. Most never touch the API, and the rest is made for those that do. */
export interface TracedTask extends TaskContext {
  traceCarrier?: Carrier;
  traceContext?: Context;
  /** One for all the carriers of a task, as a thief gets one with each fork. */
  traceOutbox?: Outbox;
}

const OUTBOX_KEY = Symbol.for('forkline.spanOutbox');

/** Where the spans under `context` go. There is none unless its task is recorded. */
export function outboxOf(context: Context | undefined): Outbox | undefined {
  return context?.getValue(OUTBOX_KEY) as Outbox | undefined;
}

/** The context in which `task` runs under `carrier`. */
export function openCarrier(carrier: Carrier, task: TracedTask): Context {
  const { span, isRecorded, context } = fromCarrier(carrier);
  if (!span) return context;
  if (!isRecorded) return context.setValue(SPAN_KEY, new ThreadSpan(span));
  task.traceOutbox ??= new Outbox(task);
  return context.setValue(OUTBOX_KEY, task.traceOutbox).setValue(SPAN_KEY, new CarriedSpan(span, task.traceOutbox));
}

/** The context that `task` began in. */
export function contextOfTask(task: TracedTask | undefined): Context {
  if (task?.traceCarrier === undefined) return EMPTY_CONTEXT;
  task.traceContext ??= openCarrier(task.traceCarrier, task);
  return task.traceContext;
}

/** The active context is the running task's, unless that task has entered another. */
export class ThreadContextManager implements ContextManager {
  /** An entry names its task, because a thread that waits in a join runs other tasks on top of it. */
  readonly #entered = new AsyncLocalStorage<{ task: TaskContext | undefined; context: Context }>();
  readonly #currentTask: () => TaskContext | undefined;

  constructor(currentTask: () => TaskContext | undefined) {
    this.#currentTask = currentTask;
  }

  active(): Context {
    const task = this.#currentTask();
    const entered = this.#entered.getStore();
    return entered !== undefined && entered.task === task ? entered.context : contextOfTask(task);
  }

  with<A extends unknown[], F extends (...args: A) => ReturnType<F>>(
    context: Context,
    fn: F,
    thisArg?: ThisParameterType<F>,
    ...args: A
  ): ReturnType<F> {
    return this.#entered.run({ task: this.#currentTask(), context }, () => fn.apply(thisArg, args));
  }

  bind<T>(context: Context, target: T): T {
    if (target instanceof EventEmitter) target.emit = this.bind(context, target.emit);
    if (typeof target !== 'function') return target;
    const manager = this;
    function bound(this: unknown, ...args: unknown[]): unknown {
      return manager.with(context, target as (...args: unknown[]) => unknown, this, ...args);
    }
    return Object.defineProperty(bound, 'length', { value: target.length }) as T;
  }

  enable(): this {
    return this;
  }

  disable(): this {
    return this;
  }
}
