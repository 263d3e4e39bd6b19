import type { LockParty, LockWait } from '@forkline/facts';
import { lasting } from '../words.js';
import { named, ownFrame } from './code-words.js';
import type { ProcessEvidence } from './evidence.js';
import { backlogOf, type ProcessRule, symptoms } from './rule.js';

const isSame = (a: LockParty, b: LockParty): boolean => a.threadId === b.threadId && a.taskId === b.taskId;

/** The wait that keeps `holder` from releasing its lock: its own, or one that blocks its whole thread. */
function waitOf(holder: LockParty, waits: LockWait[]): LockWait | undefined {
  const onThread = waits.filter(({ threadId }) => threadId === holder.threadId);
  return onThread.find(({ blocksThread }) => blocksThread) ?? onThread.find((wait) => isSame(wait, holder));
}

/** The waits that cannot end: strikes out those whose holders can go on, until none is left to strike. */
function hopelessAmong(waits: LockWait[]): LockWait[] {
  const left = waits.filter((wait) => {
    // Outside a task, the holder and the waiter on one thread may be any two callers.
    const isStuck = (holder: LockParty): boolean =>
      (wait.taskId !== null || wait.blocksThread || !isSame(wait, holder)) && waitOf(holder, waits) !== undefined;
    return wait.mode === 'permits'
      ? wait.holders.length > 0 && wait.holders.every(isStuck)
      : wait.holders.some(isStuck);
  });
  return left.length === waits.length ? left : hopelessAmong(left);
}

interface Link {
  wait: LockWait;
  holder: LockParty;
}

/** Each hopeless wait leads to another, so following them must come round. */
function cycleIn(hopeless: LockWait[]): Link[] {
  const path: Link[] = [];
  for (let wait: LockWait | undefined = hopeless[0]; wait; ) {
    const start = path.findIndex((link) => link.wait === wait);
    if (start >= 0) return path.slice(start);
    const stuck: LockParty[] = wait.holders.filter((holder) => waitOf(holder, hopeless));
    const holder: LockParty = stuck.find((other) => waitOf(other, hopeless) !== wait) ?? stuck[0];
    path.push({ wait, holder });
    wait = waitOf(holder, hopeless);
  }
  return [];
}

function taskOf({ executors }: ProcessEvidence, { threadId, taskId }: LockParty): { executor?: string; name?: string } {
  const onThread = ({ snapshot }: ProcessEvidence['executors'][number]) =>
    snapshot.threads.find((thread) => thread.threadId === threadId);
  const executor = executors.find(onThread);
  const task = executor && onThread(executor)?.running.find(({ row }) => row.id === taskId);
  return { executor: executor?.name, name: task?.row.name };
}

export const deadlock: ProcessRule = {
  name: 'deadlock',
  check(process, { sustainMs }) {
    const { at, main } = process.snapshot;
    // Threads report at different moments, so only waits that have all lasted a while are known to overlap.
    const hopeless = hopelessAmong(main.lockWaits.filter(({ sinceAt, seenAt }) => seenAt - sinceAt >= sustainMs / 5));
    const cycle = cycleIn(hopeless);
    const waits = cycle.map(({ wait }) => wait);
    const ms = Math.min(...waits.map(({ seenAt }) => seenAt)) - Math.max(...waits.map(({ sinceAt }) => sinceAt));
    // Code that awaits a lock may have another branch running, which is about to release the one that it holds.
    const guess = cycle.some(
      ({ wait, holder }) => !wait.blocksThread && (wait.taskId === null || isSame(wait, holder)),
    );
    if (cycle.length === 0 || ms < (guess ? sustainMs : sustainMs / 5)) return undefined;

    const who = (party: LockParty): string => {
      if (party.taskId === null) return party.threadId === 0 ? 'the main thread' : `thread ${party.threadId}`;
      return `${taskOf(process, party).name ?? 'a task'} (task ${party.taskId})`;
    };
    const framesOf = ({ taskId }: LockParty) =>
      process.captures.stacksOf(taskId ?? '').find(({ awaiting }) => !awaiting)?.frames;
    const links = cycle.map(({ wait, holder }, index) => {
      const place = ownFrame(framesOf(wait) ?? []);
      const next = waits[(index + 1) % waits.length];
      const held = isSame(wait, holder) ? 'it holds itself' : `${who(holder)} holds`;
      const blocked = isSame(holder, next) ? '' : ` on a thread that ${who(next)} blocks`;
      return `${who(wait)} waits${place ? ` in ${named(place)}` : ''} for ${wait.lock}, which ${held}${blocked}`;
    });
    const first = waits.find(({ taskId }) => taskId !== null) ?? waits[0];
    const { executor, name } = taskOf(process, first);
    const executors = new Set(hopeless.flatMap((wait) => taskOf(process, wait).executor ?? []));
    return {
      title: 'Deadlock',
      message:
        `This is ${guess ? 'probably ' : ''}a deadlock, which has lasted ${lasting(at - Math.max(...waits.map(({ sinceAt }) => sinceAt)))}: ${links.join('; ')}.` +
        (waits.some(({ isTimed }) => isTimed) ? ' It will end when one of these waits times out.' : ''),
      remedy: `Cancel one of these tasks to end it. ${remedyFor(cycle)}`,
      executor,
      taskId: first.taskId,
      taskName: name,
      threadId: first.threadId,
      frames: framesOf(first),
      guess,
      explains: [...executors].flatMap((held) => [
        ...backlogOf(held),
        ...symptoms(
          held,
          'stuck-task',
          'waiting-tasks',
          'short-behind-long',
          'hot-key',
          'hot-affinity',
          'pool-not-growing',
        ),
      ]),
    };
  },
};

function remedyFor(cycle: Link[]): string {
  if (cycle.length > 1) return 'Take these locks in the same order in every task, or use one lock for both purposes.';
  const [{ wait, holder }] = cycle;
  return isSame(wait, holder)
    ? 'Release the lock before asking for it again.'
    : 'Await the lock in place of blocking, so that its holder on the same thread can go on.';
}
