import type { Profiler } from 'node:inspector';
import { ThreadSession } from './thread-session.js';

/** Samples the thread's stack every millisecond for `durationMs`. The result is a `.cpuprofile`, as DevTools reads. */
export function threadProfile(threadId: number, durationMs: number): Promise<Profiler.Profile> {
  return ThreadSession.use(threadId, async (thread) => {
    await thread.call('Profiler.enable');
    await thread.call('Profiler.start');
    await thread.wait(durationMs);
    return (await thread.call<Profiler.StopReturnType>('Profiler.stop')).profile;
  });
}
