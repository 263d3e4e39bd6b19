// Finds the processes that a control is meant for, and has them carry it out.
import type { ByExecutor, ById, ByThread, Target } from '../api/inputs.js';
import type { InputOf, OutputOf, ProcessControls, SingleControls } from '../api/procedures.js';
import { badField, conflict, messageOf, notFound } from '../api/refusals.js';
import type { Member, Scope } from '../processes/scope.js';
import type { InProcess } from '../views/index.js';
import { listRuns } from './queries.js';
import { listSchedules } from './schedules.js';
import { findTask } from './tasks.js';

/** Ids repeat between processes, and a guess could cancel the wrong task. */
function only(members: readonly Member[], thing: string): Member {
  if (members.length === 0) throw notFound(`No process has ${thing}. It may have ended.`);
  if (members.length === 1) return members[0];
  const names = members.map(({ name }) => name).join(', ');
  throw badField('process', `Several processes have ${thing}. Give "process" as one of: ${names}.`);
}

function owners({ members }: Scope, rows: { id: string; process?: string }[], id: string): Member[] {
  return members.filter(({ name }) => rows.some((row) => row.id === id && row.process === name));
}

async function withTask(scope: Scope, { id }: ById): Promise<Member> {
  const members = (await findTask(scope, id)).map(({ member }) => member);
  return only(members, `a task ${id}`);
}

function withThread(scope: Scope, { threadId }: ByThread): Member {
  const parts = scope.live().filter(({ executor }) => executor.snapshot.threads.some((t) => t.threadId === threadId));
  return only(threadId === 0 ? scope.present : parts.map(({ member }) => member), `a thread ${threadId}`);
}

/** For what any process can do. */
export function anyOf(members: readonly Member[]): Member {
  const able = members.find(({ state, history }) => state === 'live' && history.snapshot.info.controls) ?? members[0];
  if (!able) throw conflict('This monitor has no process to do that in.');
  return able;
}

function withExecutor(scope: Scope, { executor }: ByExecutor): Member {
  return anyOf(scope.named(executor).map(({ member }) => member));
}

/** Which of several processes each control is for, when the caller has not said. */
const TARGETS: {
  [Name in keyof SingleControls]: (scope: Scope, input: InputOf<SingleControls[Name]>) => Member | Promise<Member>;
} = {
  'tasks.cancel': withTask,
  'tasks.retry': withTask,
  'threads.stack': withThread,
  'threads.profile': withThread,
  'threads.allocations': withThread,
  'threads.heap': withThread,
  'schedules.create': withExecutor,
  'schedules.cancel': async (scope, { id }) =>
    only(owners(scope, (await listSchedules(scope, {})).schedules, id), `a schedule ${id}`),
  'workloads.submit': withExecutor,
  'workloads.stop': async (scope, { id }) => only(owners(scope, await listRuns(scope), id), `a run ${id}`),
  'scenarios.start': (scope) => anyOf(scope.present),
};

function call<Name extends keyof ProcessControls>(
  { name: process, state, controls }: Member,
  name: Name,
  { process: _, ...input }: Target,
): Promise<unknown> {
  if (!controls || state === 'gone') throw conflict(`The process ${process} is gone.`);
  return controls.call(name, input as never);
}

export async function controlOne<Name extends keyof SingleControls>(
  scope: Scope,
  name: Name,
  input: InputOf<SingleControls[Name]> & Target,
): Promise<OutputOf<SingleControls[Name]> & InProcess> {
  const member = scope.members.length === 1 ? scope.members[0] : await TARGETS[name](scope, input);
  return scope.tag(member, (await call(member, name, input)) as object) as never;
}

/** Tries every process, whatever becomes of the others. An error says where it did not work. */
export async function controlEach(
  members: readonly Member[],
  name: keyof ProcessControls,
  input: Target,
): Promise<void> {
  const results = await Promise.allSettled(members.map(async (member) => call(member, name, input)));
  const failures = results.flatMap((result, index) =>
    result.status === 'rejected' ? [{ process: members[index].name, error: result.reason }] : [],
  );
  if (failures.length === 0) return;
  const [{ error }] = failures;
  if (failures.length === members.length) throw error;
  const where = failures.map(({ process }) => process).join(', ');
  const done = `${members.length - failures.length} of ${members.length} processes`;
  throw conflict(`That was done in ${done}, but not in ${where}: ${messageOf(error)}`);
}
