import type { Resize } from '../api/inputs.js';
import { badField, conflict, messageOf } from '../api/refusals.js';
import { LIMITS } from '../limits.js';
import type { Controllable, LiveExecutor } from './executor-facts.js';

export function setPaused({ name, probe }: LiveExecutor, paused: boolean): void {
  const executor: Controllable = probe.executor;
  if (!executor.pause || !executor.resume) throw conflict(`"${name}" is a kind of executor that cannot be paused.`);
  if (paused) executor.pause();
  else executor.resume();
}

export function resize({ name, probe }: LiveExecutor, input: Resize): void {
  const executor: Controllable = probe.executor;
  if (!executor.configure) throw conflict(`"${name}" is a kind of executor that cannot be resized.`);
  if (input.threads !== undefined && (input.coreThreads !== undefined || input.maxThreads !== undefined)) {
    throw badField('threads', 'Give threads, or coreThreads and maxThreads, but not both.');
  }
  const sizing = probe.sizing();
  // The application may have made the pool larger than the API could.
  const most = Math.max(LIMITS.threads, sizing.maxThreads);
  for (const field of ['threads', 'coreThreads', 'maxThreads'] as const) {
    if ((input[field] ?? 0) > most) throw badField(field, `${field} must be at most ${most}.`);
  }
  const {
    coreThreads = input.threads ?? sizing.coreThreads,
    maxThreads = input.threads ?? sizing.maxThreads,
    keepAliveMs = sizing.keepAliveMs,
    queueCapacity = sizing.queueCapacity,
  } = input;
  try {
    executor.configure({ coreThreads, maxThreads, keepAliveMs, queueCapacity: queueCapacity ?? Infinity });
  } catch (error) {
    // Each field has been checked by itself, so what is left to refuse is the number of threads.
    throw badField(coreThreads > maxThreads ? 'coreThreads' : 'threads', messageOf(error));
  }
}
