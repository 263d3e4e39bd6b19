import type { Outcome } from '../futures/future.js';
import { acrossCopies } from '../support/copies.js';
import { guarded, warn } from '../support/warn.js';
import type { ExecutorProbe, Peaks, ScheduleFacts, TaskFacts, ThreadLoss } from './facts.js';

/** Listens to every executor of the process. Calls are synchronous, and those about a task are on the hot path. */
export interface Observer {
  executorAdded?(executor: Registration): void;
  executorEnded?(executor: Registration): void;
  /** Its arguments have just been copied, and none was transferred. The caller may change them from now on. */
  taskCaptured?(task: TaskFacts): void;
  /** `result` is the value or the error. */
  taskSettled?(executor: Registration, task: TaskFacts, outcome: Outcome, result: unknown): void;
  /** The peaks since the last such call. */
  peaked?(executor: Registration, peaks: Peaks): void;
  threadLost?(executor: Registration, loss: ThreadLoss): void;
  /** A delayed, periodic or cron entry ended; its future says how. */
  scheduleEnded?(executor: Registration, schedule: ScheduleFacts): void;
}

const shared = acrossCopies('executors', () => ({
  executors: new Map<string, Registration>(),
  observers: [] as Observer[],
}));

/** An executor's entry in the process-wide registry, and its way to tell observers what happens. */
export class Registration {
  /** The executor's name, with `-2`, `-3`... added if a live executor already has it. */
  readonly label: string;
  readonly probe: ExecutorProbe;

  constructor(name: string, probe: ExecutorProbe) {
    let label = name;
    for (let copy = 2; shared.executors.has(label); copy++) label = `${name}-${copy}`;
    this.label = label;
    this.probe = probe;
  }

  /** Lists the executor. Call it once the probe can answer. */
  begin(): void {
    shared.executors.set(this.label, this);
    this.tell((observer) => observer.executorAdded?.(this));
  }

  end(): void {
    shared.executors.delete(this.label);
    this.tell((observer) => observer.executorEnded?.(this));
  }

  taskCaptured(task: TaskFacts): void {
    const { observers } = shared;
    for (let index = 0; index < observers.length; index++) {
      try {
        observers[index].taskCaptured?.(task);
      } catch (error) {
        warn('An observer threw', error);
      }
    }
  }

  /** Counts a settled task and tells the observers. */
  taskSettled(task: TaskFacts, outcome: Outcome, result: unknown): void {
    this.probe.meters.recordSettled(task, outcome);
    const { observers } = shared;
    for (let index = 0; index < observers.length; index++) {
      try {
        observers[index].taskSettled?.(this, task, outcome, result);
      } catch (error) {
        warn('An observer threw', error);
      }
    }
  }

  /** Tells the observers of the peaks since any of them last asked. */
  tellPeaks(): void {
    const peaks = { queued: 0, activeThreads: 0, ...this.probe.takePeaks?.(), ...this.probe.meters.takeLongest() };
    this.tell((observer) => observer.peaked?.(this, peaks));
  }

  /** Tells the observers that an entry has ended, and counts a series that failed. */
  scheduleEnded(schedule: ScheduleFacts): void {
    if (schedule.kind !== 'once' && schedule.future.state === 'failed') this.probe.meters.failedSchedules++;
    this.tell((observer) => observer.scheduleEnded?.(this, schedule));
  }

  tell(event: (observer: Observer) => void): void {
    for (const observer of shared.observers) guarded('An observer', () => event(observer));
  }
}

/** The executors that have not terminated, by label, oldest first. */
export function liveExecutors(): ReadonlyMap<string, Registration> {
  return shared.executors;
}

/** Adds an observer, which at once hears `executorAdded` for each live executor. Returns a function that removes it. */
export function observe(observer: Observer): () => void {
  shared.observers = [...shared.observers, observer];
  for (const executor of shared.executors.values()) observer.executorAdded?.(executor);
  return () => {
    shared.observers = shared.observers.filter((other) => other !== observer);
  };
}
