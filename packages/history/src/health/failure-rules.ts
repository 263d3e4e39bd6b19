// Rules about tasks that throw and threads that die.
import type { CodePlace } from '@forkline/facts';
import { MOST_EVENTS } from '../executor-history.js';
import { counted, lasting, percent } from '../words.js';
import { highest, sum } from './activity.js';
import { named } from './code-words.js';
import type { ExecutorEvidence } from './evidence.js';
import { type ExecutorRule, symptoms } from './rule.js';
import type { HealthThresholds } from './thresholds.js';

const MOST_GROUPS = 3;
/** A pool is taken to do nothing but crash after this many times the threshold, with no success in between. */
const HOPELESS = 3;

interface Fault {
  taskId: string | undefined;
  taskName: string | undefined;
  text: string;
  place: CodePlace | null;
}

/** Faults of one task, place and wording but for its figures and quoted parts: the largest group first, its latest first. */
function grouped(oldestFirst: Fault[]): Fault[][] {
  const groups = new Map<string, Fault[]>();
  for (const fault of oldestFirst.toReversed()) {
    const { taskName, text, place } = fault;
    const kind = place
      ? `${text.split(':')[0].replace(/\d+/g, '')} ${named(place)}`
      : text.replace(/"[^"]*"|'[^']*'|\w*\d\w*/g, '');
    const group = groups.get(`${taskName} ${kind}`) ?? [];
    groups.set(`${taskName} ${kind}`, group);
    group.push(fault);
  }
  return [...groups.values()].sort((a, b) => b.length - a.length);
}

function described(groups: Fault[][], sentence: (fault: Fault) => string): string {
  const total = sum(groups.map(({ length }) => length));
  const sentences = groups.slice(0, MOST_GROUPS).map((group) => {
    const { place } = group[0];
    const share = groups.length > 1 ? ` (${percent(group.length / total)} of them)` : '';
    return ` ${sentence(group[0]).replace(/\.$/, '')}${place ? `, in ${named(place)}` : ''}${share}.`;
  });
  const rest = groups.length - MOST_GROUPS;
  return sentences.join('') + (rest > 0 ? ` ${counted(rest, 'rarer error')} too.` : '');
}

const lineOf = ({ place }: Fault) => (place ? [{ ...place, column: 0 }] : undefined);

/** The failures that are too many: those of the whole executor, or else of one task among others that do well. */
function excess(executor: ExecutorEvidence, { sustainMs, memoryMs, failures, failureShare }: HealthThresholds) {
  if (executor.snapshot.stats.failed < failures) return undefined;
  const { series } = executor.history;
  const isTooMany = ({ failed, succeeded }: { failed: number; succeeded: number }, share: number): boolean =>
    failed >= failures && failed >= share * (failed + succeeded);
  // The short window sees a sudden turn that the successes before it would hide.
  for (const windowMs of [memoryMs, Math.min(sustainMs, memoryMs)]) {
    const [failed, succeeded] = [series.count('failed', windowMs), series.count('succeeded', windowMs)];
    if (isTooMany({ failed, succeeded }, failureShare)) return { failed, succeeded, windowMs, name: undefined };
  }
  const activity = executor.activitySoFar(Math.min(3 * sustainMs, memoryMs));
  const failing = activity?.tasks.filter((task) => isTooMany(task, Math.max(failureShare, 0.25)));
  const task = highest(failing ?? [], ({ failed }) => failed);
  return activity && task && { ...task, windowMs: activity.ms };
}

const risingFailures: ExecutorRule = {
  name: 'rising-failures',
  check(executor, thresholds) {
    const found = excess(executor, thresholds);
    if (!found) return undefined;
    const { failed, succeeded, windowMs, name } = found;
    const records = executor.failures(windowMs).filter(({ row }) => (name ?? row.name) === row.name);
    const groups = grouped(
      records.map(({ row, extras }) => ({
        taskId: row.id,
        taskName: row.name,
        text: row.errorSummary ?? '',
        place: extras.error?.place ?? null,
      })),
    );
    const top = groups[0]?.[0];
    const sentence = ({ taskName, text }: Fault): string =>
      groups.length > 1 ? `${taskName} threw ${text}` : `The latest, ${taskName}, threw ${text}`;
    return {
      title: 'Tasks failing',
      message:
        `${percent(failed / (failed + succeeded))} of the ${name ? `${name} ` : ''}tasks of "${executor.name}" failed in the last ` +
        `${lasting(windowMs)} (${counted(failed, 'task')}).${described(groups, sentence)}`,
      remedy: `${top?.place ? `Start at ${top.place.shortUrl}:${top.place.line}. ` : ''}Open a failed task for its stack and causes.`,
      count: failed,
      taskId: top?.taskId,
      taskName: top?.taskName,
      frames: top && lineOf(top),
    };
  },
};

function crashRemedy({ text, place }: Fault): string {
  if (/passed maxRssMb/.test(text)) return 'Look for what the task keeps or builds in memory, or raise maxRssMb.';
  if (/it got SIG(?:KILL|TERM)/.test(text))
    return "Something outside killed it. If the system's log shows that memory ran out, set maxRssMb or use fewer processes.";
  if (/it got SIG/.test(text))
    return "Native code crashed. Open the task for its arguments and the end of the child's stderr, and update the addon.";
  if (/memory/i.test(text)) return 'Look for what the task keeps or builds in memory, or raise worker.resourceLimits.';
  if (/exited with code/.test(text))
    return 'Throw an error in place of process.exit(): that fails the task and keeps the thread.';
  if (place)
    return 'That error was thrown outside the task, in a callback or a promise that nobody awaits. Await it or catch it there.';
  return 'Look in its tasks for an error thrown from a callback, or a promise that nobody awaits.';
}

const crashLoop: ExecutorRule = {
  name: 'crash-loop',
  check(executor, { memoryMs, crashes }) {
    const { name, snapshot, history } = executor;
    if (snapshot.startFailure) {
      return {
        severity: snapshot.threads.some(({ state }) => state === 'idle' || state === 'busy') ? 'warning' : 'critical',
        title: 'Threads cannot start',
        message: `The threads of "${name}" die as they start: ${snapshot.startFailure}`,
        remedy: "Check the executor's setup task and its worker options.",
      };
    }
    const losses = history.losses.filter(({ kind, at }) => kind !== 'ignored-interrupt' && at > snapshot.at - memoryMs);
    if (losses.length === 0) return undefined;
    const groups = grouped(
      losses
        .toReversed()
        .map(({ tasks: [task], message, place }) => ({ taskId: task?.id, taskName: task?.name, text: message, place })),
    );
    const [[top]] = groups;
    const sentence = ({ taskName, text }: Fault): string =>
      `${groups.length > 1 ? 'One' : 'The latest'}${taskName ? `, while it ran ${taskName}` : ''}: ${text}`;
    const hopelessSince = losses[Math.min(HOPELESS * crashes, MOST_EVENTS) - 1]?.at;
    const isHopeless = hopelessSince && history.series.after(hopelessSince).every(({ figures }) => !figures.succeeded);
    return {
      severity: isHopeless ? 'critical' : 'warning',
      title: losses.length >= crashes ? 'Crash loop' : 'Thread crashed',
      message: `"${name}" lost ${counted(losses.length, 'thread')} in the last ${lasting(memoryMs)}.${described(groups, sentence)}`,
      remedy: crashRemedy(top),
      count: losses.length,
      taskId: top.taskId,
      taskName: top.taskName,
      frames: lineOf(top),
      explains: executor.failures(memoryMs).every(({ extras }) => extras.error?.name === 'WorkerLostError')
        ? symptoms(name, 'rising-failures')
        : [],
    };
  },
};

export const failureRules: ExecutorRule[] = [risingFailures, crashLoop];
