// Rules about tasks that do not end.
import {
  type ExecutorSnapshot,
  MOST_RUNNING,
  type RunningTask,
  type StackFrameView,
  type TaskRecord,
  threadName,
} from '@forkline/facts';
import { Durations } from '../durations.js';
import { counted, lasting, listed } from '../words.js';
import { activityOf, readyIn } from './activity.js';
import type { Look, TakenStack } from './captures.js';
import { isInRegex, libraryCall, named, ownFrame, runsTask, whereIn } from './code-words.js';
import type { ExecutorEvidence } from './evidence.js';
import { backlogBehind, backlogOf, type ExecutorRule, type Finding, symptoms } from './rule.js';
import type { HealthThresholds } from './thresholds.js';

/** After this many successes, a task name is known to be quick. */
const ENOUGH_TO_JUDGE = 20;
/** A pool whose every thread has been stuck for this many times the threshold, with work waiting, is critical. */
const HOPELESS = 6;
/** As shares of `stuckTaskMs`: when a task's first stack is taken, and when if it is far slower than usual. */
const FIRST_STACK = 0.7;
const EARLY_STACK = 0.1;
const FAR_SLOWER = 50;
const BLOCKING_CALL = /Sync$|^Atomics\.wait$/;

interface Held {
  task: RunningTask;
  threadId: number;
  /** How long it has gone without a new report. */
  ms: number;
}

function heldIn({ threads, at }: ExecutorSnapshot): Held[] {
  const silentMs = ({ row, reportedAt }: RunningTask): number => at - Math.max(row.startedAt ?? at, reportedAt ?? 0);
  return threads
    .flatMap(({ threadId, running }) => running.map((task) => ({ task, threadId, ms: silentMs(task) })))
    .sort((a, b) => b.ms - a.ms);
}

/** The run time that `share` of the name's successes kept within. Its other runs, such as timeouts, count as the longest. */
function usualMs({ taskNames }: ExecutorSnapshot, { row }: RunningTask, share: number, fewest: number): number | null {
  const figures = taskNames.find(({ name }) => name === row.name);
  if (!figures || figures.succeeded < fewest) return null;
  const run = Durations.of(figures.run);
  return run.quantile(share * Math.min(figures.succeeded / run.count, 1));
}

function isStuck(snapshot: ExecutorSnapshot, { task, ms }: Held, afterMs: number): boolean {
  return ms >= afterMs && ms > 2 * (usualMs(snapshot, task, 0.9, 1) ?? 0);
}

function isFarSlower(snapshot: ExecutorSnapshot, { task, ms }: Held, { stuckTaskMs }: HealthThresholds): boolean {
  return (
    ms >= EARLY_STACK * stuckTaskMs && ms >= FAR_SLOWER * (usualMs(snapshot, task, 0.5, ENOUGH_TO_JUDGE) ?? Infinity)
  );
}

/** The stacks that would show where tasks are stuck, before a warning needs them or a timeout ends the task. */
export function stuckLooks({ snapshot }: ExecutorEvidence, thresholds: HealthThresholds): Look[] {
  const held = heldIn(snapshot);
  return held.flatMap((it): Look[] => {
    const { task, threadId, ms } = it;
    const isDeaf =
      task.interruptedAt !== null && snapshot.at - task.interruptedAt >= Math.min(snapshot.interruptGraceMs / 4, 250);
    const timesOutSoon =
      ms >= Math.max(0.7 * (task.extras.timeoutMs ?? Infinity), EARLY_STACK * thresholds.stuckTaskMs);
    if (
      !isDeaf &&
      !timesOutSoon &&
      !isFarSlower(snapshot, it, thresholds) &&
      !isStuck(snapshot, it, FIRST_STACK * thresholds.stuckTaskMs)
    )
      return [];
    const neighbours = held.filter((other) => other.threadId === threadId);
    const taskIds = neighbours.map((other) => other.task.row.id);
    // The older a task is, the less a fresh stack adds.
    return [
      { kind: 'stack', threadId, taskIds, subject: `${threadId} ${taskIds[0]}`, spacingMs: neighbours[0].ms / 2 },
    ];
  });
}

/** Whether the latest two stacks found the thread in the same regular expression. */
function backtracks([latest, earlier]: TakenStack[]): boolean {
  const site = (stack: TakenStack | undefined): string | undefined =>
    stack?.frames && isInRegex(stack.frames) ? JSON.stringify(stack.frames[1]) : undefined;
  return site(latest) !== undefined && site(latest) === site(earlier);
}

type Diagnosis = Pick<Finding, 'title' | 'remedy' | 'frames' | 'guess'> & { detail: string };

const TIMEOUT = 'Cancel the task, and give such tasks a timeoutMs.';
const LOOP_REMEDY = `Check why the loop there does not end. ${TIMEOUT} If it is meant to run this long, have it call currentTask().report().`;

function inCode(frames: StackFrameView[], stacks: TakenStack[]): Diagnosis {
  const place = ownFrame(frames);
  const detail = `It is in ${whereIn(frames)}.`;
  const at = place ? ` at ${place.shortUrl}:${place.line}` : '';
  if (isInRegex(frames)) {
    return {
      title: 'Regular expression backtracks',
      detail: `It is in a regular expression: ${whereIn(frames)}.`,
      remedy: `Rewrite the pattern${at} so that no repeated part can match the same text in two ways, or limit the length of its input. If it has no such part, check the loop around it. ${TIMEOUT}`,
      frames,
      guess: !backtracks(stacks),
    };
  }
  if (BLOCKING_CALL.test(libraryCall(frames)?.functionName ?? '')) {
    return {
      title: 'Stuck task',
      detail,
      remedy: `Give the blocking call${at} a timeout of its own. ${TIMEOUT}`,
      frames,
    };
  }
  return { title: 'Stuck task', detail, remedy: LOOP_REMEDY, frames };
}

/** For a task that is over. */
function inHindsight(found: Diagnosis): Diagnosis {
  return { ...found, detail: found.detail.replace('It is', 'It was'), remedy: found.remedy.replace(` ${TIMEOUT}`, '') };
}

/** The share of the recent past in which the thread ran, or was ready to. */
function workShare({ readings }: ExecutorEvidence, threadId: number, windowMs: number): number {
  const only = (snapshot: ExecutorSnapshot): ExecutorSnapshot => ({
    ...snapshot,
    threads: snapshot.threads.filter((thread) => thread.threadId === threadId),
  });
  const { busy, computing, starved, awaiting } = activityOf(readings.upTo(windowMs).map(only));
  return computing === null ? busy - (awaiting ?? busy) : computing + (starved ?? 0);
}

function diagnose(executor: ExecutorEvidence, { task: { row }, threadId, ms }: Held): Diagnosis {
  const { snapshot, process } = executor;
  const title = 'Stuck task';
  const stacks = process.captures.stacksOf(row.id);
  const [stack] = stacks;
  const place = stack?.awaiting?.tasks.find(({ taskId }) => taskId === row.id)?.place;
  const frames = place ? [{ ...place, column: 0 }] : stack?.awaiting ? undefined : stack?.frames;
  if (row.waitingOn) {
    const allWait = heldIn(snapshot).every(({ task }) => task.row.waitingOn !== null);
    const remedy =
      allWait && readyIn(snapshot) > 0
        ? 'Every running task waits, so no queued task can start. If they wait for one of those, run it on another pool.'
        : `Find out why nothing releases ${row.waitingOn}, and give the wait a timeout.`;
    return { title, detail: frames?.length ? `It is in ${whereIn(frames)}.` : '', remedy, frames };
  }
  if (stack?.awaiting) {
    const { pending } = stack.awaiting;
    const where = place ? ` in or below ${named(place)}` : '';
    const isAlone = heldIn(snapshot).filter((held) => held.threadId === threadId).length === 1;
    if (isAlone && workShare(executor, threadId, ms / 2) >= 0.5) {
      const detail = `It keeps its thread computing between awaits, so it probably loops${where}.`;
      return { title, detail, remedy: LOOP_REMEDY, frames, guess: true };
    }
    const awaits = `It awaits a promise${where}.`;
    return pending.length > 0
      ? {
          title,
          detail: `${awaits} Its thread has ${listed(pending)} open.`,
          remedy: `Pass currentTask().signal to what it awaits. ${TIMEOUT}`,
          frames,
        }
      : {
          title,
          detail: `${awaits} Its thread has no timer, socket or file operation open, so that promise may never settle.`,
          remedy: `Look for a path on which a promise is neither resolved nor rejected. ${TIMEOUT}`,
          frames,
          guess: true,
        };
  }
  if (frames && whereIn(frames)) return inCode(frames, stacks);
  if (stack?.frames === null) {
    const detail =
      'Its thread gives no stack, so it is probably in native code, such as synchronous I/O, crypto or an addon.';
    return {
      title,
      detail,
      remedy: 'Give that call a timeout of its own: a thread cannot be stopped inside it.',
      guess: true,
    };
  }
  const how = process.captures.isOn ? "Take the thread's stack" : 'Turn on captureStacks';
  return { title, detail: '', remedy: `${how} to see where it is. ${TIMEOUT}` };
}

/** A pattern that gives up after some seconds will backtrack on the next such input, so its warning stays a while. */
function backtrackedLately(
  { name, snapshot, history, process }: ExecutorEvidence,
  memoryMs: number,
): Finding | undefined {
  const { captures } = process;
  if (!captures.stackedTaskIds.some((id) => backtracks(captures.stacksOf(id)))) return undefined;
  for (const { row } of history.log.records.toReversed()) {
    if (row.state !== 'succeeded' || (row.endedAt ?? 0) < snapshot.at - memoryMs) continue;
    const stacks = captures.stacksOf(row.id);
    if (!backtracks(stacks)) continue;
    const { detail, remedy, ...diagnosis } = inHindsight(inCode(stacks[0].frames ?? [], stacks));
    const message = `${row.name} held a thread of "${name}" for ${lasting(row.runMs ?? 0)} before it ended. ${detail}`;
    return { ...diagnosis, message, remedy, taskId: row.id, taskName: row.name };
  }
  return undefined;
}

const stuckTask: ExecutorRule = {
  name: 'stuck-task',
  check(executor, thresholds, stands) {
    const { name, snapshot, process } = executor;
    const { stuckTaskMs } = thresholds;
    const stacksOf = ({ task }: Held): TakenStack[] => process.captures.stacksOf(task.row.id);
    const stuck = heldIn(snapshot).filter(
      (held) =>
        isStuck(snapshot, held, stuckTaskMs) || (isFarSlower(snapshot, held, thresholds) && backtracks(stacksOf(held))),
    );
    if (stuck.length === 0) return stands ? backtrackedLately(executor, thresholds.memoryMs) : undefined;
    // Of the tasks that share a thread, the one on its stack holds up the others.
    const culprit =
      stuck.find((held) => held.task.holdsThread || runsTask(stacksOf(held)[0]?.frames ?? [], held.task.row.name)) ??
      stuck[0];
    const { task, threadId, ms } = culprit;
    const { row, extras } = task;
    const tasks = new Set(stuck.map((held) => held.task.row.id)).size;
    const places = snapshot.sizing.maxThreads * Math.min(snapshot.sizing.tasksPerThread, MOST_RUNNING);
    const hopeless = stuck.filter((held) => held.ms >= HOPELESS * stuckTaskMs).length;
    const { detail, ...diagnosis } = diagnose(executor, culprit);
    const holdsThreads = new Set(stuck.map((held) => held.threadId)).size >= snapshot.threads.length / 2;
    const holdsKey = extras.key !== null && extras.key === snapshot.keys?.top[0]?.key;
    return {
      ...diagnosis,
      severity: hopeless >= places && snapshot.stats.queued ? 'critical' : 'warning',
      message:
        `${row.name} has held ${threadName(threadId)} of "${name}" for ${lasting(ms)} without ending or reporting` +
        `${row.waitingOn ? `, and waits on ${row.waitingOn}` : ''}.${detail && ` ${detail}`}` +
        (tasks > 1 ? ` In all, ${counted(tasks, 'task')} are stuck.` : '') +
        (holdsKey ? ` The tasks with its key, "${extras.key}", wait behind it.` : ''),
      taskId: row.id,
      taskName: row.name,
      threadId,
      explains: [
        ...(holdsThreads ? [...backlogOf(name), ...symptoms(name, 'short-behind-long', 'waiting-tasks')] : []),
        ...(holdsKey ? [...backlogOf(name), ...symptoms(name, 'hot-key')] : []),
      ],
    };
  },
};

const SHARING_REMEDY = 'Run tasks that compute for long on a pool with tasksPerThread: 1, apart from those that await.';

const ignoredInterrupt: ExecutorRule = {
  name: 'ignored-interrupt',
  check(executor, { memoryMs, stuckTaskMs, sustainMs }) {
    const { name, snapshot, history, process } = executor;
    const finding = (what: string, task: { id: string; name: string } | undefined): Finding => {
      const stacks = process.captures.stacksOf(task?.id ?? '');
      const frames = stacks.find((stack) => stack.frames && !stack.awaiting)?.frames;
      const found = frames && whereIn(frames) ? inHindsight(inCode(frames, stacks)) : undefined;
      const backlog = backlogBehind(executor, task?.name, sustainMs);
      const isItsTimeout = ({ row, extras }: TaskRecord): boolean =>
        row.name === task?.name && extras.error?.name === 'TimeoutError';
      return {
        title: 'Interrupt ignored',
        message: found ? `${what} ${found.detail}` : what,
        // No check of the interrupt can be put inside a regular expression.
        remedy:
          frames && found && isInRegex(frames)
            ? found.remedy
            : 'Call currentTask().throwIfInterrupted() in long loops, and pass currentTask().signal to what it awaits.',
        taskId: task?.id,
        taskName: task?.name,
        frames,
        explains: [
          ...backlog,
          ...(backlog.length > 0 ? symptoms(name, 'short-behind-long') : []),
          ...(executor.failures(memoryMs).every(isItsTimeout) ? symptoms(name, 'rising-failures') : []),
        ],
      };
    };
    const patienceMs = Math.min(snapshot.interruptGraceMs, stuckTaskMs);
    const held = heldIn(snapshot);
    for (const { task, threadId } of held) {
      const deafMs = snapshot.at - (task.interruptedAt ?? snapshot.at);
      if (deafMs <= patienceMs) continue;
      const holder = held.find((other) => other.threadId === threadId && other.task.holdsThread)?.task ?? task;
      if (holder !== task) {
        const what = `${holder.row.name} blocks ${threadName(threadId)} of "${name}", so ${task.row.name} cannot answer its interrupt.`;
        return { ...finding(what, holder.row), remedy: SHARING_REMEDY, threadId };
      }
      const what = `${task.row.name} still holds ${threadName(threadId)} of "${name}", ${lasting(deafMs)} after it was interrupted.`;
      return { ...finding(what, task.row), threadId };
    }
    const losses = history.losses.filter(({ kind, at }) => kind === 'ignored-interrupt' && at > snapshot.at - memoryMs);
    const loss = losses.find(({ tasks }) => process.captures.stacksOf(tasks[0]?.id ?? '')[0]?.frames) ?? losses[0];
    if (!loss) return undefined;
    const [task] = loss.tasks;
    const outcome = `so ${threadName(loss.threadId)} of "${name}" was terminated.`;
    const interrupted = task?.spared ? loss.tasks.find(({ spared }) => !spared) : undefined;
    if (!interrupted) return finding(`${task?.name ?? 'A task'} did not stop when interrupted, ${outcome}`, task);
    const what = `${task.name} kept ${interrupted.name} from answering its interrupt, ${outcome}`;
    return { ...finding(what, task), remedy: SHARING_REMEDY };
  },
};

export const stuckRules: ExecutorRule[] = [stuckTask, ignoredInterrupt];
