import { SHORT_LOG, TICK_MS } from '@forkline/history';
import type { Services } from '../api/context.js';
import type { Selection } from '../api/inputs.js';
import { type Member, type Processes, Scope, scopeOver } from '../processes/scope.js';
import { compare } from './comparison.js';
import { anyOf, controlEach, controlOne } from './controls.js';
import { executorView } from './executors.js';
import type { Feed } from './feed.js';
import { frameOf, liveFrame } from './frame.js';
import { QUERIES } from './queries.js';

/** How often a frozen page asks for its frame, which tells it that the monitor is still there. */
const PAST_FRAME_MS = 2_000;

/** The API over any processes: this one, its siblings, watched ones or recorded ones. */
export function servicesOver(processes: Processes, feed: Feed): Services {
  /** For a control, which has nothing to do with the processes that only a recording knows of. */
  async function scopeOf(selection: Selection, force?: boolean): Promise<Scope> {
    await processes.refresh(force);
    return new Scope(processes.moment(), selection);
  }
  return {
    query: async (name, query) => QUERIES[name](await scopeOver(processes, query), query),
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
    compare: (query) => compare(processes, query),
    async frame(selection) {
      const scope = await scopeOver(processes, selection);
      if (selection.at === undefined) return { ...liveFrame(scope, processes), intervalMs: TICK_MS };
      return { ...frameOf(scope, processes.bootId), intervalMs: PAST_FRAME_MS };
    },
    moment: async (at) => (await processes.past?.view(at)) ?? null,
    async pull({ after, withHistory, gone }) {
      const isNews = ({ state, history }: Member): boolean =>
        state !== 'gone' || !gone.includes(history.snapshot.info.bootId);
      return (await processes.service()).filter(isNews).map(({ state, history }) => {
        const afterAt = withHistory || state === 'gone' ? (after[history.snapshot.info.bootId] ?? 0) : Infinity;
        return { state, excerpt: history.excerpt(afterAt, SHORT_LOG) };
      });
    },
    async subscribe(signal) {
      await scopeOver(processes, {});
      return feed.subscribe(signal);
    },
  };
}
