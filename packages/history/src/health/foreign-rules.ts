// What the rules say of threads that Forkline did not make.
import type { ExecutorSnapshot, ForeignView, HealthRuleName } from '@forkline/facts';
import { lasting } from '../words.js';
import { highest } from './activity.js';
import type { Look } from './captures.js';
import { whereIn } from './code-words.js';
import type { ExecutorEvidence } from './evidence.js';
import { backlogOf, type ExecutorRule, type Finding } from './rule.js';
import type { HealthThresholds } from './thresholds.js';

/** As a share of `stuckTaskMs`. */
const FIRST_STACK = 0.7;

/** A library's own words for what Forkline's remedies name. */
interface Terms {
  threads?: string;
  queue?: string;
  tasksPerThread?: string;
  limits: string;
  timeout: string;
  recycle?: string;
}

const PISCINA: Terms = {
  threads: 'maxThreads',
  queue: 'maxQueue',
  tasksPerThread: 'concurrentTasksPerWorker',
  limits: 'resourceLimits',
  timeout: 'pass { signal: AbortSignal.timeout(ms) } to run()',
};
const WORKER: Terms = { limits: 'resourceLimits', timeout: 'call worker.terminate() after a time' };
const TERMS = new Map<string | null, Terms>([
  ['piscina', PISCINA],
  ['tinypool', { ...PISCINA, recycle: 'maxMemoryLimitBeforeRecycle' }],
  [
    'workerpool',
    {
      threads: 'maxWorkers',
      queue: 'maxQueueSize',
      limits: 'workerThreadOpts.resourceLimits',
      timeout: 'call .timeout(ms) on what exec() returns',
    },
  ],
  [
    'poolifier',
    {
      threads: "the pool's size",
      tasksPerThread: 'tasksQueueOptions.concurrency',
      limits: 'workerOptions.resourceLimits',
      timeout: 'pass an AbortSignal to execute(), which stops it only where it awaits',
    },
  ],
]);

const termsOf = ({ library }: ForeignView): Terms => TERMS.get(library) ?? WORKER;

/** A sentence with one of these is of no use to another library's pool. */
const FORKLINE_ONLY =
  /\b(?:currentTask|timeoutMs|put\(|map\(|queueCapacity|recycle[A-Z]|tasksPerThread|keepAliveMs|coreThreads|growth:|setup\b|priority)/;

/** What takes the place of such sentences. */
const INSTEAD: Partial<Record<HealthRuleName, (terms: Terms) => string | undefined>> = {
  'stuck-task': ({ timeout }) => `To end such a task, ${timeout}.`,
  'queue-growing': ({ queue }) => queue && `To bound the queue, set ${queue}.`,
  rejections: ({ queue }) => `Submit fewer tasks at once, or raise ${queue}.`,
  'heap-growth': ({ recycle }) => recycle && `Until then, ${recycle} replaces a thread before it fills up.`,
  'waiting-tasks': ({ threads }) => `Await an asynchronous call where it blocks, or raise ${threads}.`,
};

/** The finding, with its remedy in the names of the library whose pool it is about. */
export function inOwnTerms(rule: HealthRuleName, finding: Finding, foreign: ForeignView | null | undefined): Finding {
  if (!foreign) return finding;
  const terms = termsOf(foreign);
  const sentences = finding.remedy
    .replaceAll('worker.resourceLimits', terms.limits)
    .replaceAll('tasksPerThread', terms.tasksPerThread ?? '$&')
    .replace('Add threads', terms.threads ? `Raise ${terms.threads}` : '$&')
    .replace(/\bUse (\d+) threads?:/, terms.threads ? `Set ${terms.threads} to $1:` : '$&')
    .split(/(?<=\.) (?=[A-Z])/);
  const kept = sentences.filter((sentence) => !FORKLINE_ONLY.test(sentence));
  const instead = kept.length < sentences.length ? INSTEAD[rule]?.(terms) : undefined;
  const remedy =
    [...kept, ...(instead ? [instead] : [])].join(' ') || `See the options of ${foreign.library ?? 'Worker'}.`;
  return { ...finding, remedy, message: finding.message.replace(' without ending or reporting', ' without ending') };
}

function longestRestless({ foreign }: ExecutorSnapshot): ForeignView['restless'][number] | undefined {
  return highest(foreign?.restless ?? [], ({ ms }) => ms);
}

/** Stands for the task, which cannot be seen, in the stacks that are taken. */
const subjectOf = (threadId: number): string => `thread ${threadId}`;

export function foreignLooks({ snapshot }: ExecutorEvidence, { stuckTaskMs }: HealthThresholds): Look[] {
  const { threadId = 0, ms = 0 } = longestRestless(snapshot) ?? {};
  const subject = subjectOf(threadId);
  return ms < FIRST_STACK * stuckTaskMs
    ? []
    : [{ kind: 'stack', threadId, taskIds: [subject], subject, spacingMs: ms / 2 }];
}

export const busyThread: ExecutorRule = {
  name: 'busy-thread',
  check({ name, snapshot, process }, { stuckTaskMs }) {
    const { foreign } = snapshot;
    const thread = longestRestless(snapshot);
    if (!foreign || !thread || thread.ms < stuckTaskMs) return undefined;
    const { threadId, ms } = thread;
    const { frames } = process.captures.stacksOf(subjectOf(threadId)).find(({ at }) => at > snapshot.at - ms) ?? {};
    const where = frames ? whereIn(frames) : '';
    const { threads, timeout } = termsOf(foreign);
    const how = where
      ? ''
      : ` ${process.captures.isOn ? "Take the thread's stack" : 'Turn on captureStacks'} to see where it is.`;
    return {
      title: 'Thread never rests',
      message:
        `Thread ${threadId} of "${name}" has computed for ${lasting(ms)} with no pause.${where && ` It is in ${where}.`} ` +
        'Its tasks cannot be seen, so that may be one that never ends, one long job, or more work than it can do.',
      remedy:
        `Check whether a loop there does not end. To end such a task, ${timeout}. If the work is real, ` +
        `${threads ? `raise ${threads}` : 'have the thread post a message now and then, or split the work'}.${how}`,
      threadId,
      frames,
      guess: true,
      explains: backlogOf(name),
    };
  },
};
