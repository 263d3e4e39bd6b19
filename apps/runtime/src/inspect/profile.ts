import type { Profiler } from 'node:inspector';
import { ThreadSession } from './thread-session.js';

/**
 * The profiler does not know code that V8 compiled for a loop that was already running, and gives its time to the
 * caller: just the case of a stuck task. Switching coverage on and off has V8 compile it again, in the profiler's sight.
 */
async function forgetOptimisedCode(thread: ThreadSession): Promise<void> {
  if (process.env.NODE_V8_COVERAGE) return;
  await Promise.all([thread.call('Profiler.startPreciseCoverage'), thread.call('Profiler.stopPreciseCoverage')]);
}

/** Samples the thread's stack every millisecond for `durationMs`. The result is a `.cpuprofile`, as DevTools reads. */
export function threadProfile(threadId: number, durationMs: number): Promise<Profiler.Profile> {
  return ThreadSession.use(threadId, async (thread) => {
    await thread.call('Profiler.enable');
    await thread.call('Profiler.start');
    await forgetOptimisedCode(thread);
    await thread.wait(durationMs);
    return (await thread.call<Profiler.StopReturnType>('Profiler.stop')).profile;
  });
}
