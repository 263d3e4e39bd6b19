import { type ExecutorSnapshot, threadName } from '@forkline/facts';
import type { Part, Scope } from '../processes/scope.js';
import type { ChromeTrace, SpanView, TaskRow } from '../views/index.js';
import { coverageOf } from './tasks.js';
import { type Slice, sliceEvents } from './trace-slices.js';

type TraceEvent = ChromeTrace['traceEvents'][number];

const COUNTER_REACH_MS = 300_000;

function microseconds(ms: number): number {
  return Math.round(ms * 1_000);
}

function taskSlices(row: TaskRow, spans: SpanView[], { at, sizing }: ExecutorSnapshot): Slice[] {
  const { id, name, state, threadId, startedAt, waitMs, traceId, errorSummary } = row;
  if (startedAt === null || threadId === null) return [];
  // Tasks that share a thread each get a track.
  const track = sizing.tasksPerThread > 1 ? id : undefined;
  const slice = (name: string, tid: number, args: object, from: number, to: number): Slice => ({
    name,
    tid,
    args,
    from: microseconds(from),
    to: microseconds(to),
    track,
  });
  return [
    slice(name, threadId, { id, state, waitMs, traceId, error: errorSummary }, startedAt, row.endedAt ?? at),
    ...spans.map((span) => slice(span.name, span.threadId, span.attributes, span.startedAt, span.endedAt)),
  ];
}

function executorEvents({ moment }: Scope, { member, executor }: Part, pid: number): TraceEvent[] {
  const { snapshot, log, series } = executor;
  const name = moment.several ? `${snapshot.name} (${member.name})` : snapshot.name;
  const running = executor.unsettled.filter(({ row }) => row.state === 'running');
  const slices = [
    ...log.records.flatMap(({ row, extras }) => taskSlices(row, extras.spans, snapshot)),
    ...running.flatMap(({ row }) => taskSlices(row, [], snapshot)),
  ];
  const threadIds = new Set(slices.map((slice) => slice.tid));
  return [
    { name: 'process_name', ph: 'M', pid, args: { name } },
    ...[...threadIds].map((tid) => ({ name: 'thread_name', ph: 'M', pid, tid, args: { name: threadName(tid) } })),
    ...series.periods(1_000, series.endsAt - COUNTER_REACH_MS).map(({ to, figures: { queued, running } }) => ({
      name: 'tasks',
      ph: 'C',
      pid,
      ts: microseconds(to),
      args: { queued, 'running (sampled)': running },
    })),
    ...sliceEvents(pid, slices),
  ];
}

/** The tasks on record, with each executor as a process and each of its threads as a track. */
export function chromeTrace(scope: Scope, executor: string | undefined): ChromeTrace {
  const parts = scope.onRecord(executor);
  return {
    displayTimeUnit: 'ms',
    traceEvents: parts.flatMap((part, index) => executorEvents(scope, part, index + 1)),
    otherData: coverageOf(parts.map((part) => part.executor)),
  };
}
