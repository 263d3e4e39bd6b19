import { coverageOf, type ExecutorHistory } from '../history/executor-history.js';
import { taskRow } from '../history/task-views.js';
import { epochMs } from '../history/times.js';
import type { ChromeTrace, SpanView, TaskRow } from '../views/index.js';
import { type Slice, sliceEvents } from './trace-slices.js';

type TraceEvent = ChromeTrace['traceEvents'][number];

const COUNTER_REACH_MS = 300_000;

function microseconds(ms: number): number {
  return Math.round(ms * 1_000);
}

function taskSlices(row: TaskRow, spans: SpanView[], overlapping: boolean): Slice[] {
  const { id, name, state, threadId, startedAt, waitMs, traceId, errorSummary } = row;
  if (startedAt === null || threadId === null) return [];
  // Tasks that share a thread each get a track.
  const track = overlapping ? id : undefined;
  const slice = (name: string, tid: number, args: object, from: number, to: number): Slice => ({
    name,
    tid,
    args,
    from: microseconds(from),
    to: microseconds(to),
    track,
  });
  return [
    slice(name, threadId, { id, state, waitMs, traceId, error: errorSummary }, startedAt, row.endedAt ?? epochMs()),
    ...spans.map((span) => slice(span.name, span.threadId, span.attributes, span.startedAt, span.endedAt)),
  ];
}

function executorEvents({ name, probe, log, series }: ExecutorHistory, pid: number): TraceEvent[] {
  const overlapping = probe.sizing().tasksPerThread > 1;
  // Several threads list the root of a fork/join tree.
  const held = new Set(probe.threads().flatMap((thread) => thread.running.map(({ task }) => task)));
  const running = [...held].map((task) => taskRow(name, task));
  const slices = [
    ...[...log.records].flatMap(({ row, extras }) => taskSlices(row, extras.spans, overlapping)),
    ...running.filter((row) => row.state === 'running').flatMap((row) => taskSlices(row, [], overlapping)),
  ];
  const threadIds = new Set(slices.map((slice) => slice.tid));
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
    ...sliceEvents(pid, slices),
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
