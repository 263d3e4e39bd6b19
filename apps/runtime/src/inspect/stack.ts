import type { StackFrameView } from '@forkline/facts';
import { CALL_SITES, EVALUATION_URL, originsOf, type Site } from './expressions.js';
import { framesOf, isRuntime } from './places.js';
import type { ThreadSession } from './thread-session.js';

type Evaluator = Pick<ThreadSession, 'evaluate'>;

/** A thread that is between two callbacks is found in these hooks, which say nothing of where it has been. */
const ASYNC_HOOKS = /^node:(?:internal\/)?(?:async|promise)_hooks$/;

/** The positions in the sources of `sites`, which are positions in the scripts that `thread` runs. */
export async function locate(thread: Evaluator, sites: readonly Site[]): Promise<StackFrameView[]> {
  const needsMaps = sites.some(({ url }) => !isRuntime(url));
  return framesOf(needsMaps ? await thread.evaluate<Site[]>(originsOf(sites)) : sites);
}

/** The stack that {@link CALL_SITES} gave, without the frames of taking it. */
export function stackOf(thread: Evaluator, sites: readonly Site[]): Promise<StackFrameView[]> {
  return locate(
    thread,
    sites.filter(({ url }) => url !== EVALUATION_URL && !ASYNC_HOOKS.test(url)),
  );
}

/** What the thread is running now, innermost call first. The stack of a thread that waits for events is empty. */
export async function threadStack(thread: Evaluator): Promise<StackFrameView[]> {
  return stackOf(thread, await thread.evaluate<Site[]>(CALL_SITES));
}
