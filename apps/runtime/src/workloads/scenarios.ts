import type { ExecutorService } from '@forkline/core';
import { badField, conflict } from '../api/refusals.js';
import type { LocalSource } from '../local/local-source.js';
import type { RunView, ScenarioView } from '../views/index.js';
import { builtInTask } from './built-in.js';
import type { Catalog } from './catalog.js';
import type { Runs } from './runs.js';
import { SANDBOXES, SCENARIOS } from './scenario-list.js';

/** Ready-made runs that each show one kind of trouble. */
export class Scenarios {
  readonly #source: LocalSource;
  readonly #catalog: Catalog;
  readonly #runs: Runs;
  readonly #sandboxes = new Map<string, ExecutorService>();
  #closed = false;

  constructor(source: LocalSource, catalog: Catalog, runs: Runs) {
    this.#source = source;
    this.#catalog = catalog;
    this.#runs = runs;
  }

  list(): ScenarioView[] {
    return SCENARIOS.map(({ id, title, description }) => ({ id, title, description }));
  }

  start(id: string): RunView {
    const scenario = SCENARIOS.find((candidate) => candidate.id === id);
    if (!scenario) {
      throw badField('scenario', `"${id}" is not a scenario. There are: ${SCENARIOS.map((s) => s.id).join(', ')}.`);
    }
    if (this.#closed) throw conflict('The monitor is closing.');
    const { title, sandbox } = scenario;
    const executor = this.#sandboxes.get(sandbox) ?? SANDBOXES[sandbox](sandbox);
    this.#sandboxes.set(sandbox, executor);
    // Its label differs from its name if the application has an executor of that name too.
    const label = this.#source.live().find(({ probe }) => probe.executor === executor)?.name ?? sandbox;
    const runs = scenario.runs().map((run) => {
      const { count, ratePerSecond, options } = run;
      const prepared =
        'trouble' in run
          ? { workload: run.trouble, params: '', task: builtInTask(run.trouble, run.args) }
          : this.#catalog.prepare(run.workload, run.params, executor.stats().kind);
      return this.#runs.start({
        ...prepared,
        title,
        executor: label,
        origin: 'scenario',
        count,
        ratePerSecond,
        options,
      });
    });
    return runs[0].view();
  }

  async close(): Promise<void> {
    this.#closed = true;
    const sandboxes = [...this.#sandboxes.values()];
    for (const sandbox of sandboxes) sandbox.shutdownNow();
    await Promise.all(sandboxes.map((sandbox) => sandbox.awaitTermination()));
  }
}
