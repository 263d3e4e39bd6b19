import type { ErrorView, TaskExtras, TaskRecord } from '@forkline/facts';
import { type ExecutorHistory, type ProcessHistory, settledIn } from '@forkline/history';
import type { TaskById, TaskQuery } from '../api/inputs.js';
import { executorsOn, type Member, type Scope } from '../processes/scope.js';
import type { Coverage, TaskDetail, TaskPage, TaskRow } from '../views/index.js';
import { askEach } from './ask.js';
import { sum } from './sums.js';

const UNSETTLED = new Set([undefined, 'scheduled', 'queued', 'running']);

/** What a search reads of a task. */
export interface Searchable {
  row: TaskRow;
  extras: Pick<TaskExtras, 'attributes' | 'error'>;
}

function textsOf(error: ErrorView | null): (string | null)[] {
  if (!error) return [];
  const { name, message, code, properties, cause, errors } = error;
  return [`${name}: ${message}`, code, ...Object.values(properties), ...[cause, ...errors].flatMap(textsOf)];
}

/** A task's trace id is the second part of a `traceparent` header. */
const TRACEPARENT = /^[\da-f]{2}-([\da-f]{32})-[\da-f]{16}-[\da-f]{2}$/;

/** `name=value` or `name: value`, with or without the quotes of a log line. */
const ATTRIBUTE = /^["']?([^"'=:\s]+)["']?\s*[=:]\s*["']?(.*?)["']?,?$/;

function searchIn({ search }: TaskQuery): string | undefined {
  return search?.toLowerCase().replace(/^#/, '').replace(TRACEPARENT, '$1');
}

/** The longest word that the JSON of every matching task has in it. */
function wordOf(query: TaskQuery): string | undefined {
  const search = searchIn(query) || query.key || query.name || '';
  const words = (ATTRIBUTE.exec(search)?.[2] ?? search).match(/[\w-]+/g);
  return words?.sort((a, b) => b.length - a.length)[0];
}

/** An attribute's value must be whole if its name is given. */
function attributeMatcher(search: string): (attributes: Record<string, string>) => boolean {
  const [, name, value] = ATTRIBUTE.exec(search) ?? [];
  return (attributes) =>
    Object.entries(attributes).some(
      ([key, text]) =>
        text.toLowerCase().includes(search) || (key.toLowerCase() === name && text.toLowerCase() === value),
    );
}

function matcher(query: TaskQuery, at: number): (task: Searchable) => boolean {
  const { state, name, runId, key, metric, minMs, maxMs = Infinity, from = -Infinity, to = Infinity } = query;
  const search = searchIn(query);
  const hasAttribute = attributeMatcher(search ?? '');
  const contains = (text: string | null): boolean => !!text && text.toLowerCase().includes(search as string);
  // A few digits are part of most trace ids, and would bury the task that has them as its id.
  const searchesTraces = !!search && !/^\d{1,9}$/.test(search);
  return ({ row, extras }) => {
    const ms = metric === 'run' ? row.runMs : row.waitMs;
    const endedAt = row.endedAt ?? at;
    return (
      (state === undefined || row.state === state) &&
      (name === undefined || row.name === name) &&
      (runId === undefined || row.runId === runId) &&
      (key === undefined || row.key === key) &&
      (ms === null ? minMs === undefined && maxMs === Infinity : ms >= (minMs ?? 0) && ms <= maxMs) &&
      endedAt >= from &&
      endedAt <= to &&
      (!search ||
        row.id === search ||
        contains(row.name) ||
        contains(row.key) ||
        contains(row.errorSummary) ||
        hasAttribute(extras.attributes) ||
        (row.state === 'failed' && textsOf(extras.error).some(contains)) ||
        (searchesTraces && contains(row.traceId)))
    );
  };
}

function order({ sort, metric }: TaskQuery): (a: TaskRow, b: TaskRow) => number {
  if (sort === 'newest') return (a, b) => b.submittedAt - a.submittedAt || Number(b.id) - Number(a.id);
  return metric === 'run' ? (a, b) => (b.runMs ?? 0) - (a.runMs ?? 0) : (a, b) => b.waitMs - a.waitMs;
}

function totalCoverage(each: Coverage[]): Coverage {
  return {
    settled: sum(each, ({ settled }) => settled),
    kept: sum(each, ({ kept }) => kept),
    sampling: each.some(({ sampling }) => sampling),
  };
}

export function coverageOf(executors: ExecutorHistory[]): Coverage {
  return totalCoverage(
    executors.map(({ snapshot, log }) => ({
      settled: settledIn(snapshot.stats),
      kept: log.size,
      sampling: snapshot.sampling,
    })),
  );
}

/** The matching tasks of one process. `unsettledOf` gives the unsettled ones that can be read, from the front. */
export function taskPage(
  history: ProcessHistory,
  query: TaskQuery,
  unsettledOf?: (executor: ExecutorHistory) => Searchable[],
): TaskPage {
  const { at } = history.snapshot;
  const executors = executorsOn(history, query.executor);
  const matches = matcher(query, at);
  const rows: TaskRow[] = [];
  let unsearched = 0;
  for (const executor of executors) {
    for (const task of executor.log.records) if (matches(task)) rows.push(task.row);
    if (!unsettledOf || !UNSETTLED.has(query.state)) continue;
    const unsettled = unsettledOf(executor);
    rows.push(...unsettled.filter(matches).map(({ row }) => row));
    unsearched += Math.max(executor.snapshot.unsettled - unsettled.length, 0);
  }
  const tasks = rows.sort(order(query)).slice(0, query.limit);
  return { at, tasks, matched: rows.length, unsearched, coverage: coverageOf(executors) };
}

/** The tasks in the recording behind a scope that had ended by its moment, and may have `text` in them. */
async function* recordedTasks(
  scope: Scope,
  query: Pick<TaskQuery, 'process' | 'from' | 'to'>,
  text: string | undefined,
): AsyncIterable<{ process: string; task: TaskRecord }> {
  const chosen = query.process === undefined ? undefined : (scope.members[0]?.name ?? query.process);
  const search = { process: chosen, from: query.from, to: Math.min(query.to ?? Infinity, scope.at), text };
  for await (const { process, tasks } of scope.moment.recorded?.tasks(search) ?? []) {
    for (const task of tasks) if ((task.row.endedAt ?? 0) <= scope.at) yield { process, task };
  }
}

/** A process that ended long ago is no member, and its rows name it even where others do not. */
function taggedIn<Row extends object>(scope: Scope, process: string, row: Row): Row {
  const member = scope.members.find(({ name }) => name === process);
  return member ? scope.tag(member, row) : { ...row, process };
}

export async function listTasks(scope: Scope, query: TaskQuery): Promise<TaskPage> {
  const members = [...new Set(scope.onRecord(query.executor).map(({ member }) => member))];
  const listed = ({ unsettled }: ExecutorHistory): Searchable[] => unsettled;
  // A recording is opened to see what was running when a process died.
  const showsUnsettled = (member: Member): boolean => !!scope.moment.isReplayed || scope.present.includes(member);
  const pages = await askEach(members, 'tasks.list', query, (member) =>
    taskPage(member.history, query, showsUnsettled(member) ? listed : undefined),
  );
  const rows = new Map(
    pages.flatMap(({ member, answer }) =>
      answer.tasks.map((row) => [`${member.name} ${row.id}`, scope.tag(member, row)]),
    ),
  );
  // To search a week of files is too much to ask of the application's process with every key that is typed.
  if (query.from !== undefined || (scope.moment.recording && query.search)) {
    const matches = matcher(query, scope.at);
    for await (const { process, task } of recordedTasks(scope, query, wordOf(query))) {
      const isOfExecutor = (query.executor ?? task.row.executor) === task.row.executor;
      if (isOfExecutor && matches(task)) rows.set(`${process} ${task.row.id}`, taggedIn(scope, process, task.row));
    }
  }
  return {
    at: scope.at,
    tasks: [...rows.values()].sort(order(query)).slice(0, query.limit),
    matched: Math.max(
      sum(pages, ({ answer }) => answer.matched),
      rows.size,
    ),
    unsearched: sum(pages, ({ answer }) => answer.unsearched),
    coverage: totalCoverage(pages.map(({ answer }) => answer.coverage)),
  };
}

export function settledTask(history: ProcessHistory, id: string): TaskRecord | undefined {
  return history
    .all()
    .flatMap(({ log }) => log.records)
    .find(({ row }) => row.id === id);
}

export function detailOf(history: ProcessHistory, { row, extras }: TaskRecord): TaskDetail {
  const onThreads = history.live().flatMap(({ snapshot }) => snapshot.threads.flatMap(({ running }) => running));
  const held = onThreads.find((task) => task.row.id === row.id && task.row.state !== 'running');
  return { ...row, ...extras, runsOn: held?.interruptedAt === null, lostAt: null };
}

/** The task of this id in each process that has one. */
export async function findTask(scope: Scope, id: string): Promise<{ member: Member; task: TaskDetail }[]> {
  const answers = await askEach(scope.members, 'tasks.get', { id }, ({ history }) => {
    const unsettled = history.live().flatMap((executor) => executor.unsettled);
    const record = settledTask(history, id) ?? unsettled.find(({ row }) => row.id === id);
    return record ? detailOf(history, record) : null;
  });
  return answers.flatMap(({ member, answer }) => {
    if (!answer) return [];
    const isLost = member.state === 'gone' && answer.endedAt === null;
    return { member, task: scope.tag(member, { ...answer, lostAt: isLost ? member.history.snapshot.at : null }) };
  });
}

/** The first task of this id in memory, or else in the recording. Ids repeat, so that is searched only for one process. */
export async function getTask(scope: Scope, query: TaskById): Promise<TaskDetail | null> {
  const [found] = await findTask(scope, query.id);
  if (found || scope.members.length !== 1) return found?.task ?? null;
  const [member] = scope.members;
  for await (const { task } of recordedTasks(scope, { process: member.name }, `"id":${JSON.stringify(query.id)}`)) {
    if (task.row.id === query.id) return scope.tag(member, detailOf(member.history, task));
  }
  return null;
}
