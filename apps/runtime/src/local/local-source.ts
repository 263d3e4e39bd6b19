import type {
  ExecutorProbe,
  Observer,
  Registration,
  ScheduleFacts,
  TaskFacts,
  ThreadLoss,
} from '@forkline/core/observe';
import { guarded, isChunk } from '@forkline/core/support';
import type {
  Outcome,
  Peaks,
  ProcessSnapshot,
  Sample,
  SampledExecutor,
  ScheduleView,
  Source,
  ThreadLossView,
} from '@forkline/facts';
import { highestOf, MOST_EVENTS, NO_PEAKS } from '@forkline/history';
import { noExecutor } from '../api/refusals.js';
import { isForeign } from '../foreign/foreign-pool.js';
import { describeError, summarizeError } from './describe.js';
import { type LiveExecutor, readExecutor } from './executor-facts.js';
import { KeptValue, keptArguments, ValueStore } from './kept-values.js';
import { scheduleView } from './schedule-facts.js';
import { workloadTasks } from './task-facts.js';
import { TaskSampler } from './task-sampler.js';
import { epochMs, exactMs } from './times.js';

/** One executor, and what has happened in it since its last sample. */
class ObservedExecutor implements LiveExecutor {
  readonly name: string;
  readonly probe: ExecutorProbe;
  readonly keepValues: boolean;
  readonly tasks: TaskSampler;
  readonly losses: ThreadLossView[] = [];
  readonly endedSchedules: { schedule: ScheduleView }[] = [];
  peaks = NO_PEAKS;
  readonly #id: number;
  readonly #registration: Registration;
  #size: string | undefined;
  #resizedAt: number | null = null;

  constructor(id: number, registration: Registration, keepValues: boolean, values: ValueStore) {
    const { label, probe } = registration;
    this.#id = id;
    this.#registration = registration;
    this.name = label;
    this.probe = probe;
    this.keepValues = keepValues;
    this.tasks = new TaskSampler(label, keepValues, values);
  }

  sample(at: number): SampledExecutor {
    const facts = readExecutor(this);
    const { coreThreads, maxThreads, queueCapacity } = facts.sizing;
    const size = `${coreThreads} ${maxThreads} ${queueCapacity}`;
    if (facts.can.resize && size !== (this.#size ?? size)) this.#resizedAt = at;
    this.#size = size;
    // Last, as reading the executor settles the tasks that have ended.
    this.#registration.tellPeaks();
    const { peaks } = this;
    this.peaks = NO_PEAKS;
    const { sampling, sampledUntilAt } = this.tasks;
    const stamped = <Event extends object>(event: Event): Event & { sampledAt: number } =>
      Object.assign(event, { sampledAt: at });
    return {
      snapshot: { id: this.#id, at, ...facts, sampling, sampledUntilAt, resizedAt: this.#resizedAt },
      peaks,
      tasks: this.tasks.drain().map(stamped),
      losses: this.losses.splice(0).map(stamped),
      endedSchedules: this.endedSchedules.splice(0).map(stamped),
    };
  }
}

/** Listens to every executor of this process, and gives what it hears and reads as facts. */
export class LocalSource implements Source, Observer {
  readonly #keepValues: boolean;
  readonly #readProcess: () => Omit<ProcessSnapshot, 'at'>;
  readonly #values = new ValueStore();
  readonly #live = new Map<Registration, ObservedExecutor>();
  /** The first samples of new executors and the last of terminated ones, which cannot wait for the next. */
  #pending: SampledExecutor[] = [];
  #latest: ObservedExecutor | undefined;
  #lastId = 0;
  #lastAt = 0;

  constructor(keepValues: boolean, readProcess: () => Omit<ProcessSnapshot, 'at'>) {
    this.#keepValues = keepValues;
    this.#readProcess = readProcess;
  }

  executorAdded(registration: Registration): void {
    // The arguments and results of another library's tasks are never read.
    const keepValues = this.#keepValues && !isForeign(registration.probe);
    const executor = new ObservedExecutor(++this.#lastId, registration, keepValues, this.#values);
    this.#live.set(registration, executor);
    this.#pending.push(executor.sample(this.#nextAt()));
  }

  executorEnded(registration: Registration): void {
    const executor = this.#live.get(registration);
    const last = executor?.sample(this.#nextAt());
    this.#live.delete(registration);
    this.#latest = undefined;
    if (last) this.#pending.push({ ...last, snapshot: { ...last.snapshot, state: 'terminated', sampling: false } });
  }

  taskCaptured(facts: TaskFacts): void {
    if (!this.#keepValues || workloadTasks.has(facts.task) || isChunk(facts.task._function)) return;
    keptArguments.set(facts, KeptValue.ofArguments(facts.task.args, facts.bytesIn));
  }

  taskSettled(executor: Registration, task: TaskFacts, outcome: Outcome, result: unknown): void {
    // Tasks settle in batches of one executor, so this spares nearly every look-up.
    if (this.#latest?.probe !== executor.probe) this.#latest = this.#live.get(executor);
    this.#latest?.tasks.offer(task, outcome, result);
  }

  peaked(registration: Registration, peaks: Peaks): void {
    const executor = this.#live.get(registration);
    if (executor) executor.peaks = highestOf(executor.peaks, peaks);
  }

  threadLost(executor: Registration, { threadId, kind, error, tasks }: ThreadLoss): void {
    const held = tasks
      .slice(0, 10)
      .map(({ future, task, interruptedAt }) => ({ id: future.id, name: task.name, spared: !interruptedAt }));
    const { place } = describeError(error.cause);
    this.#live
      .get(executor)
      ?.losses.push({ at: epochMs(), threadId, kind, message: summarizeError(error), place, tasks: held });
  }

  scheduleEnded(registration: Registration, facts: ScheduleFacts): void {
    const executor = this.#live.get(registration);
    if (!executor) return;
    // Delayed tasks may end in a flood, and the history keeps only a few.
    const isOneOfMany = facts.kind === 'once' && executor.endedSchedules.length >= MOST_EVENTS;
    if (isOneOfMany && !workloadTasks.has(facts.task)) return;
    executor.endedSchedules.push({ schedule: scheduleView(executor, facts) });
  }

  /** Renews the budgets for task records. */
  tick(): void {
    for (const { tasks } of this.#live.values()) tasks.tick();
  }

  sample(): Sample {
    const at = this.#nextAt();
    const executors = this.#pending;
    this.#pending = [];
    for (const executor of this.#live.values()) {
      guarded(`The probe of "${executor.name}"`, () => executors.push(executor.sample(at)));
    }
    return { process: { at, ...this.#readProcess() }, executors };
  }

  /** The executors that have not terminated, oldest first. */
  live(): LiveExecutor[] {
    return [...this.#live.values()];
  }

  /** The live executor of this name. Refuses the request if there is none. */
  get(name: string): LiveExecutor {
    const found = this.live().find((executor) => executor.name === name);
    if (!found) throw noExecutor(name, this.live());
    return found;
  }

  #nextAt(): number {
    this.#lastAt = Math.max(epochMs(), exactMs(this.#lastAt + 0.001));
    return this.#lastAt;
  }
}
