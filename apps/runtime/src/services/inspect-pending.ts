import type { Profiler } from 'node:inspector';
import type { StackFrameView } from '../views/index.js';

const missing = (): Promise<never> => Promise.reject(new Error('This build cannot look inside a thread.'));

export const threadStack: (threadId: number) => Promise<StackFrameView[]> = missing;
export const threadProfile: (threadId: number, durationMs: number) => Promise<Profiler.Profile> = missing;
export const threadHeap: (threadId: number) => Promise<{ usedBytes: number; totalBytes: number }> = missing;
