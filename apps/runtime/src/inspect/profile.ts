import type { HeapProfiler, Profiler } from 'node:inspector';
import type { ThreadSession } from './thread-session.js';

/** The mean distance between two samples of allocations. */
const SAMPLE_BYTES = 16_384;
const SAMPLE_MICROSECONDS = { full: 1_000, light: 5_000 };

/**
 * The profiler does not know code that V8 compiled for a loop before the profile began, and gives its time to
 * the caller: just the case of a stuck task or a slow handler. Switching coverage on and off has V8 compile it again.
 */
async function forgetOptimisedCode(thread: ThreadSession): Promise<void> {
  if (process.env.NODE_V8_COVERAGE) return;
  await Promise.all([thread.call('Profiler.startPreciseCoverage'), thread.call('Profiler.stopPreciseCoverage')]);
}

/**
 * Samples the thread's stack for `durationMs`. The result is a `.cpuprofile`, as DevTools reads. A light one, which
 * nobody has asked for, takes fewer samples and leaves the thread its optimised code.
 */
export async function cpuProfile(
  thread: ThreadSession,
  durationMs: number,
  isLight = false,
): Promise<Profiler.Profile> {
  await thread.call('Profiler.enable');
  try {
    await thread.call('Profiler.setSamplingInterval', { interval: SAMPLE_MICROSECONDS[isLight ? 'light' : 'full'] });
    await thread.call('Profiler.start');
    if (!isLight) await forgetOptimisedCode(thread);
    await thread.wait(durationMs);
    return (await thread.call<Profiler.StopReturnType>('Profiler.stop')).profile;
  } finally {
    thread.tidy('Profiler.disable');
  }
}

export function heapUsage(thread: ThreadSession): Promise<{ usedSize: number; totalSize: number }> {
  return thread.call('Runtime.getHeapUsage');
}

/** Samples what the thread allocates for `durationMs`, and gives the samples that are still alive then. */
export async function heapProfile(
  thread: ThreadSession,
  durationMs: number,
): Promise<{ profile: HeapProfiler.SamplingHeapProfile; grownBytes: number }> {
  // Reading the samples collects all garbage first, so the size that is read next is that of what lives.
  const read = (method: string) =>
    Promise.all([thread.call<HeapProfiler.StopSamplingReturnType>(method), heapUsage(thread)]);
  try {
    await thread.call('HeapProfiler.startSampling', { samplingInterval: SAMPLE_BYTES });
    const [, before] = await read('HeapProfiler.getSamplingProfile');
    await thread.wait(durationMs);
    const [{ profile }, after] = await read('HeapProfiler.stopSampling');
    return { profile, grownBytes: after.usedSize - before.usedSize };
  } catch (error) {
    thread.tidy('HeapProfiler.stopSampling');
    throw error;
  }
}
