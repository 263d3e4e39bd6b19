import { SHORT_LOG, TICK_MS } from '@forkline/history';
import type { Services } from '../api/context.js';
import type { Selection } from '../api/inputs.js';
import { type Processes, Scope } from '../processes/scope.js';
import { anyOf, controlEach, controlOne } from './controls.js';
import { executorView } from './executors.js';
import type { Feed } from './feed.js';
import { frameOf } from './frame.js';
import { QUERIES } from './queries.js';

/** The API over any processes: this one, its siblings, watched ones or recorded ones. */
export function servicesOver(processes: Processes, feed: Feed): Services {
  async function scopeOf(selection: Selection, force?: boolean): Promise<Scope> {
    await processes.refresh(force);
    return new Scope(processes.moment(selection.at), selection);
  }
  return {
    query: async (name, query) => QUERIES[name](await scopeOf(query), query),
    control: async (name, input) => controlOne(await scopeOf(input), name, input),
    async controlExecutor(name, input) {
      const members = (await scopeOf(input)).named(input.executor).map(({ member }) => member);
      await controlEach(members, name, input);
      const scope = await scopeOf(input, true);
      return executorView(scope, scope.named(input.executor));
    },
    async setDemo(demo, input) {
      const { present } = await scopeOf(input, true);
      const running = present.filter(({ history }) => history.snapshot.demo);
      if (!demo) await controlEach(running, 'demo.stop', input);
      else if (running.length === 0) await controlEach([anyOf(present)], 'demo.start', input);
      return { demo };
    },
    frame: async (selection) => ({ ...frameOf(await scopeOf(selection), processes.bootId), intervalMs: TICK_MS }),
    async pull({ after, withHistory }) {
      return (await processes.service()).map(({ state, history }) => {
        const afterAt = withHistory ? (after[history.snapshot.info.bootId] ?? 0) : Infinity;
        return { state, excerpt: history.excerpt(afterAt, SHORT_LOG) };
      });
    },
    async subscribe(signal) {
      await processes.refresh();
      return feed.subscribe(signal);
    },
  };
}
