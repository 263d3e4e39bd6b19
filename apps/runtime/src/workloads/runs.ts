import type { Task } from '@forkline/core';
import { type Observer, observe, type Registration, type TaskFacts } from '@forkline/core/observe';
import { now } from '@forkline/core/support';
import type { Submit } from '../api/inputs.js';
import { badField, conflict, notFound, tooMany } from '../api/refusals.js';
import { isForeign } from '../foreign/foreign-pool.js';
import { LIMITS } from '../limits.js';
import type { LocalSource } from '../local/local-source.js';
import { workloadTasks } from '../local/task-facts.js';
import type { Outcome, RunView } from '../views/index.js';
import type { Catalog } from './catalog.js';
import { Run, type RunHost, type RunPlan } from './run.js';

const MOST_ENDED = 50;
/** A frame carries the latest few runs that ended this recently, so that a page sees their final counts. */
const FRESH = { ms: 5_000, runs: 8 };

/** Starts and keeps the runs. It observes tasks only while one is under way. */
export class Runs implements Observer, RunHost {
  readonly #source: LocalSource;
  readonly #catalog: Catalog;
  readonly #active = new Map<Task, Run>();
  #ended: Run[] = [];
  #lastId = 0;
  #unobserve: (() => void) | undefined;

  constructor(source: LocalSource, catalog: Catalog) {
    this.#source = source;
    this.#catalog = catalog;
  }

  list(): RunView[] {
    return this.#views(this.#ended);
  }

  fresh(): RunView[] {
    return this.#views(this.#ended.slice(0, FRESH.runs).filter(({ endedAt }) => endedAt > now() - FRESH.ms));
  }

  submit({ executor, workload, params, count, ratePerSecond, ...options }: Submit): RunView {
    const prepared = this.#catalog.prepare(workload, params, this.#source.get(executor).probe.stats().kind);
    if (prepared.startJob && options.priority !== undefined) throw badField('priority', 'A whole job has no priority.');
    const plan: RunPlan = { ...prepared, executor, origin: 'user', count, ratePerSecond };
    return this.start(Object.keys(options).length > 0 ? { ...plan, options } : plan).view();
  }

  start(plan: RunPlan): Run {
    const { probe, tasks } = this.#source.get(plan.executor);
    if (isForeign(probe)) throw conflict(`"${plan.executor}" is not Forkline's, so the monitor only watches it.`);
    if (probe.executor.isShutdown()) throw conflict(`"${plan.executor}" is shut down.`);
    if (this.#active.size >= LIMITS.activeRuns) {
      throw tooMany(`${LIMITS.activeRuns} runs are under way, which is the limit. Stop one first.`);
    }
    const run = new Run(String(++this.#lastId), plan, probe, this);
    workloadTasks.set(plan.task, run.id);
    if (plan.origin !== 'demo') tasks.ask(plan.task);
    this.#active.set(plan.task, run);
    this.#unobserve ??= observe(this);
    run.pump();
    return run;
  }

  stop(id: string): RunView {
    const run = [...this.#active.values(), ...this.#ended].find((candidate) => candidate.id === id);
    if (!run) throw notFound(`There is no run ${id}.`);
    run.stop();
    return run.view();
  }

  close(): void {
    for (const run of this.#active.values()) run.stop();
  }

  taskSettled(_: Registration, facts: TaskFacts, outcome: Outcome, result: unknown): void {
    this.#active.get(facts.task)?.settled(facts, outcome, result);
  }

  executorEnded({ label, probe }: Registration): void {
    for (const run of this.#active.values()) if (run.probe === probe) run.fail(`"${label}" was shut down.`);
  }

  room(): number {
    let room = LIMITS.burstTasks;
    for (const run of this.#active.values()) room -= run.unsettled;
    return room;
  }

  ended(run: Run): void {
    this.#active.delete(run.plan.task);
    this.#source
      .live()
      .find(({ probe }) => probe === run.probe)
      ?.tasks.ask(run.plan.task, 0);
    this.#ended = [run, ...this.#ended].slice(0, MOST_ENDED);
    if (this.#active.size > 0) return;
    this.#unobserve?.();
    this.#unobserve = undefined;
  }

  #views(ended: Run[]): RunView[] {
    return [...this.#active.values(), ...ended].map((run) => run.view()).sort((a, b) => Number(b.id) - Number(a.id));
  }
}
