import { coverageOf, type ExecutorHistory } from '../history/executor-history.js';
import { taskRow } from '../history/task-views.js';
import { epochMs } from '../history/times.js';
import type { ChromeTrace, SpanView, TaskRow } from '../views/index.js';

type TraceEvent = ChromeTrace['traceEvents'][number];

const COUNTER_REACH_MS = 300_000;

function microseconds(ms: number): number {
  return Math.round(ms * 1_000);
}

function taskEvents(pid: number, row: TaskRow, spans: SpanView[], overlapping: boolean): TraceEvent[] {
  const { id, name, state, threadId, startedAt, waitMs, traceId, errorSummary } = row;
  if (startedAt === null || threadId === null) return [];
  const slice = (event: TraceEvent, from: number, to: number): TraceEvent[] => {
    const [ts, end] = [microseconds(from), microseconds(to)];
    if (!overlapping) return [{ ...event, pid, ph: 'X', ts, dur: end - ts }];
    // Complete events on one thread must nest, so tasks that share a thread each get an asynchronous track.
    return [
      { ...event, pid, id, ph: 'b', ts },
      { ...event, pid, id, ph: 'e', ts: end },
    ];
  };
  const args = { id, state, waitMs, traceId, error: errorSummary };
  return [
    ...slice({ name, cat: 'task', tid: threadId, args }, startedAt, row.endedAt ?? epochMs()),
    ...spans.flatMap((span) =>
      slice({ name: span.name, cat: 'task', tid: span.threadId, args: span.attributes }, span.startedAt, span.endedAt),
    ),
  ];
}

function executorEvents({ name, probe, log, series }: ExecutorHistory, pid: number): TraceEvent[] {
  const overlapping = probe.sizing().tasksPerThread > 1;
  // Several threads list the root of a fork/join tree.
  const held = new Set(probe.threads().flatMap((thread) => thread.running.map(({ task }) => task)));
  const running = [...held].map((task) => taskRow(name, task));
  const slices = [
    ...[...log.records].flatMap(({ row, extras }) => taskEvents(pid, row, extras.spans, overlapping)),
    ...running.filter((row) => row.state === 'running').flatMap((row) => taskEvents(pid, row, [], overlapping)),
  ];
  const threadIds = new Set(slices.map((event) => event.tid));
  return [
    { name: 'process_name', ph: 'M', pid, args: { name } },
    ...[...threadIds].map((tid) => ({ name: 'thread_name', ph: 'M', pid, tid, args: { name: `thread ${tid}` } })),
    ...series.chart(COUNTER_REACH_MS).steps.map(({ to, figures: { queued, running } }) => ({
      name: 'tasks',
      ph: 'C',
      pid,
      ts: microseconds(epochMs(to)),
      args: { queued, running },
    })),
    ...slices,
  ];
}

/** The tasks on record, with each executor as a process and each of its threads as a track. */
export function chromeTrace(histories: ExecutorHistory[]): ChromeTrace {
  return {
    displayTimeUnit: 'ms',
    traceEvents: histories.flatMap((history, index) => executorEvents(history, index + 1)),
    otherData: coverageOf(histories),
  };
}
