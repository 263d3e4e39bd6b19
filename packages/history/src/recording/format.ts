// The lines of a recording, which docs/recordings.md describes. In version 1 each line is a whole excerpt, which suits a
// download. Version 2, which the recorder writes, gives the state as its changes, and puts state, history and tasks on
// lines of their own, so that a reader parses only those that it needs.
import type { ExecutorSnapshot, ProcessInfo, ScheduleView, TaskRecord } from '@forkline/facts';
import type { Excerpt, ExecutorExcerpt } from '../excerpt.js';
import { changesBetween } from './changes.js';

export const RECORDING_VERSIONS = [1, 2];

export interface RecordingHeader {
  forkline: 'recording';
  version: number;
  /** How far apart the states of a process are, while it is not blocked. */
  intervalMs: number;
  /** In version 2: the one process that the file is of, and the time of the state before the file's first. */
  info?: ProcessInfo;
  afterAt?: number;
}

/** A process at one moment. */
export interface RecordedState extends Pick<Excerpt, 'process' | 'warnings' | 'standing'> {
  executors: ExecutorSnapshot[];
}

/** What happened in a process between two states, but for its tasks. */
export interface RecordedEvents extends Pick<Excerpt, 'heaps' | 'incidents'> {
  executors: (Pick<ExecutorExcerpt, 'steps' | 'losses' | 'endedSchedules'> & {
    id: number;
    name: string;
    /** Its last snapshot, if it has terminated. */
    last?: ExecutorSnapshot;
  })[];
}

/** The sorts of line in version 2, by how they begin. */
export const LINE_STARTS = { states: /^\{"(state|changes)"/, events: /^\{"events"/, tasks: /^\{"tasks"/ };

const lineOf = (value: object): string => `${JSON.stringify(value)}\n`;

export function headerLine(intervalMs: number, track?: Pick<RecordingHeader, 'info' | 'afterAt'>): string {
  return lineOf({ forkline: 'recording', version: track ? 2 : 1, intervalMs, ...track } satisfies RecordingHeader);
}

function withoutValues<Task extends TaskRecord>(task: Task): Task {
  const { args, result } = task.extras;
  return args === null && result === null ? task : { ...task, extras: { ...task.extras, args: null, result: null } };
}

const withoutArgs = (schedule: ScheduleView): ScheduleView => ({ ...schedule, args: null });

/** The page shows the values of the tasks that it started whatever `keepValues` is, but a file may be passed on. */
export function excerptWithoutValues({ process, executors, ...rest }: Excerpt): Excerpt {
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
  return lineOf(keepValues ? excerpt : excerptWithoutValues(excerpt));
}

export function stateIn({ process, warnings, standing, executors }: Excerpt): RecordedState {
  return { process, warnings, standing, executors: executors.map(({ snapshot }) => snapshot) };
}

export function eventsIn({ heaps, incidents, executors }: Excerpt): RecordedEvents {
  const each = executors.flatMap(({ snapshot, steps, losses, endedSchedules }) => {
    const last = snapshot.state === 'terminated' ? snapshot : undefined;
    const isEmpty = !last && steps.length + losses.length + endedSchedules.length === 0;
    return isEmpty ? [] : { id: snapshot.id, name: snapshot.name, last, steps, losses, endedSchedules };
  });
  return { heaps, incidents, executors: each };
}

/** An excerpt in version 2. `before` is the last one in its file. */
export function trackLines(excerpt: Excerpt, before: Excerpt | undefined): string {
  const [state, events] = [stateIn(excerpt), eventsIn(excerpt)];
  return [
    lineOf(before ? { changes: changesBetween(stateIn(before), state) ?? {} } : { state }),
    Object.values(events).some(({ length }) => length > 0) ? lineOf({ events }) : '',
    ...excerpt.executors.map(({ snapshot, tasks }) => (tasks.length > 0 ? lineOf({ tasks, of: snapshot.id }) : '')),
  ].join('');
}
