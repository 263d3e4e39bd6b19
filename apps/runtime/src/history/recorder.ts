import {
  guarded,
  type Observer,
  type Registration,
  type ScheduleFacts,
  type TaskFacts,
  type ThreadLoss,
} from '@forkline/core/backend';
import { notFound } from '../api/refusals.js';
import type { Outcome } from '../views/index.js';
import { ExecutorHistory } from './executor-history.js';

/** The tasks of this many terminated executors can still be looked up. */
const MOST_ENDED = 5;

/** Listens to every executor of the process and keeps a history of each. */
export class Recorder implements Observer {
  readonly #keepValues: boolean;
  readonly #live = new Map<Registration, ExecutorHistory>();
  #ended: ExecutorHistory[] = [];
  #latest: ExecutorHistory | undefined;

  constructor(keepValues: boolean) {
    this.#keepValues = keepValues;
  }

  executorAdded(executor: Registration): void {
    this.#live.set(executor, new ExecutorHistory(executor, this.#keepValues));
  }

  executorEnded(executor: Registration): void {
    const history = this.#live.get(executor);
    this.#live.delete(executor);
    this.#latest = undefined;
    if (!history?.log.records.size) return;
    history.tick();
    history.log.sampling = false;
    this.#ended = [history, ...this.#ended].slice(0, MOST_ENDED);
  }

  taskSettled(executor: Registration, task: TaskFacts, outcome: Outcome, result: unknown): void {
    // Tasks settle in batches of one executor, so this spares nearly every look-up.
    if (this.#latest?.probe !== executor.probe) this.#latest = this.#live.get(executor);
    this.#latest?.log.offer(task, outcome, result);
  }

  threadLost(executor: Registration, loss: ThreadLoss): void {
    this.#live.get(executor)?.threadLost(loss);
  }

  scheduleEnded(executor: Registration, schedule: ScheduleFacts): void {
    this.#live.get(executor)?.scheduleEnded(schedule);
  }

  tick(): void {
    for (const history of this.#live.values()) guarded(`The probe of "${history.name}"`, () => history.tick());
  }

  /** The executors that have not terminated, oldest first. */
  live(): ExecutorHistory[] {
    return [...this.#live.values()];
  }

  /** The live executor of this name. Refuses the request if there is none. */
  get(name: string): ExecutorHistory {
    const found = this.live().find((history) => history.name === name);
    if (found) return found;
    const names = this.live().map((history) => history.name);
    throw notFound(`There is no live executor named "${name}". There are: ${names.join(', ') || 'none'}.`);
  }

  /** Every executor on record, or those of one name. Live ones come first. */
  select(name: string | undefined): ExecutorHistory[] {
    const all = [...this.#live.values(), ...this.#ended];
    if (name === undefined) return all;
    const named = all.filter((history) => history.name === name);
    return named.length > 0 ? named : [this.get(name)];
  }
}
