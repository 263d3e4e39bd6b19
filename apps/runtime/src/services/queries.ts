import type { InputOf, OutputOf, Queries } from '../api/procedures.js';
import type { Scope } from '../processes/scope.js';
import type { RunView } from '../views/index.js';
import { askEach } from './ask.js';
import { latencyView, seriesView } from './charts.js';
import { chromeTrace } from './chrome-trace.js';
import { executorDetail, executorRows } from './executors.js';
import { healthView, processRows } from './frame.js';
import { heapHistoryView } from './heaps.js';
import { listIncidents, listStarts } from './incidents.js';
import { listSchedules } from './schedules.js';
import { getTask, listTasks } from './tasks.js';
import { timelineView } from './timeline.js';
import { whatIfView } from './what-if.js';

export async function listRuns(scope: Scope): Promise<RunView[]> {
  const answers = await askEach(scope.present, 'workloads.runs', {}, ({ history }) => history.snapshot.runs);
  const runs = answers.flatMap(({ member, answer }) => answer.map((run) => scope.tag(member, run)));
  return runs.sort((a, b) => b.startedAt - a.startedAt);
}

/** What the first live process can run. The processes of a service all run the same code. */
async function offered<Name extends 'workloads.list' | 'scenarios.list'>(
  { present }: Scope,
  name: Name,
): Promise<OutputOf<Queries[Name]>> {
  const first = present.filter(({ state }) => state === 'live').slice(0, 1);
  const [offer] = await askEach(first, name, {} as never, () => [] as never);
  return offer?.answer ?? [];
}

/** Each query is a function of the processes in its scope, wherever their facts came from. */
export const QUERIES: {
  [Name in keyof Queries]: (
    scope: Scope,
    query: InputOf<Queries[Name]>,
  ) => OutputOf<Queries[Name]> | Promise<OutputOf<Queries[Name]>>;
} = {
  health: healthView,
  'processes.list': processRows,
  'threads.stalls': (scope) =>
    scope.members
      .flatMap((member) => member.history.snapshot.main.stalls.map((stall) => scope.tag(member, stall)))
      .sort((a, b) => b.lastAt - a.lastAt),
  'executors.list': executorRows,
  'executors.get': (scope, { executor }) => executorDetail(scope, executor),
  'executors.whatIf': whatIfView,
  'incidents.list': listIncidents,
  'history.starts': listStarts,
  'history.heap': heapHistoryView,
  'history.series': seriesView,
  'history.latency': latencyView,
  'history.timeline': timelineView,
  'history.chromeTrace': (scope, { executor }) => chromeTrace(scope, executor),
  'tasks.list': listTasks,
  'tasks.get': getTask,
  'schedules.list': listSchedules,
  'workloads.list': (scope) => offered(scope, 'workloads.list'),
  'workloads.runs': listRuns,
  'scenarios.list': (scope) => offered(scope, 'scenarios.list'),
};
