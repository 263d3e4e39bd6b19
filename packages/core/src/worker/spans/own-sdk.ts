import type { Span, TracerProvider } from '@opentelemetry/api';
import { guarded } from '../../support/warn.js';
import { contexts, type TaskContext } from '../../tasks/task-context.js';
import { processorsOf } from '../../telemetry/spans/flush.js';
import { UNFINISHED } from '../../telemetry/spans/notes.js';

const started = new WeakMap<TaskContext, Set<Span>>();
const owners = new WeakMap<Span, Set<Span>>();
let watched: TracerProvider | undefined;

function endOpen(task: TaskContext): void {
  for (const span of [...(started.get(task) ?? [])].reverse()) {
    guarded('Tracing', () => span.setAttribute(UNFINISHED, true).end());
  }
}

const processor = {
  onStart(span: Span): void {
    const task = contexts.getStore();
    if (!task || task.outcome) return;
    const open = started.get(task) ?? new Set();
    started.set(task, open.add(span));
    owners.set(span, open);
    task.atEnd(endOpen);
  },
  onEnd: (span: Span): void => void owners.get(span)?.delete(span),
  forceFlush: async (): Promise<void> => {},
  shutdown: async (): Promise<void> => {},
};

/** Has the spans of an SDK that the application has on this thread end with their task, as the stand-in's do. */
export function endOwnSpansWithTasks(provider: TracerProvider): void {
  if (provider === watched) return;
  watched = provider;
  processorsOf(provider)?.push(processor);
}
