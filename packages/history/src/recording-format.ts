// Version 1 of a recording: a header, then one excerpt a line. docs/recordings.md describes it.
import type { ScheduleView, TaskRecord } from '@forkline/facts';
import type { Excerpt } from './excerpt.js';

export const RECORDING_VERSION = 1;

export interface RecordingHeader {
  forkline: 'recording';
  version: number;
  /** How far apart the excerpts of a process are, while it is not blocked. */
  intervalMs: number;
}

export function headerLine(intervalMs: number): string {
  const header: RecordingHeader = { forkline: 'recording', version: RECORDING_VERSION, intervalMs };
  return `${JSON.stringify(header)}\n`;
}

function withoutValues<Task extends TaskRecord>(task: Task): Task {
  const { args, result } = task.extras;
  return args === null && result === null ? task : { ...task, extras: { ...task.extras, args: null, result: null } };
}

const withoutArgs = (schedule: ScheduleView): ScheduleView => ({ ...schedule, args: null });

/** The page shows the values of the tasks that it started whatever `keepValues` is, but a file may be passed on. */
function excerptWithoutValues({ process, executors, ...rest }: Excerpt): Excerpt {
  return {
    ...rest,
    process: { ...process, runs: process.runs.map((run) => ({ ...run, params: '' })) },
    executors: executors.map(({ snapshot, tasks, endedSchedules, ...events }) => ({
      snapshot: {
        ...snapshot,
        threads: snapshot.threads.map((thread) => ({ ...thread, running: thread.running.map(withoutValues) })),
        waiting: snapshot.waiting.map(withoutValues),
        schedules: snapshot.schedules.map(withoutArgs),
      },
      tasks: tasks.map(withoutValues),
      endedSchedules: endedSchedules.map((ended) => ({ ...ended, schedule: withoutArgs(ended.schedule) })),
      ...events,
    })),
  };
}

export function excerptLine(excerpt: Excerpt, keepValues: boolean): string {
  return `${JSON.stringify(keepValues ? excerpt : excerptWithoutValues(excerpt))}\n`;
}
