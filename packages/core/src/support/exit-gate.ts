// Keeps looks away from a thread that ends by itself, as any may by `process.exit` or an uncaught error. Node can abort if a
// message of the inspector meets a thread in the instant that it is freed.
//
// A word in shared memory counts the open looks. An exiting thread adds CLOSED to it, and waits until the count is 0. A
// look is counted before it is sent, and is not sent if the word was closed. A pool's thread has this from its
// start, and any other gets it by the first look.
import { getEnvironmentData, threadId as ownThreadId, setEnvironmentData } from 'node:worker_threads';

const KEY = 'forkline.exitGates';
/** Threads whose ids are this far apart share a word, so that one may refuse a look while the other exits. */
const GATES = 1_024;
const CLOSED = 2 ** 30;
/** The reply to a look is counted by the main thread, which may be busy. */
const LONGEST_WAIT_MS = 500;

const gates = (): Int32Array | undefined => getEnvironmentData(KEY) as Int32Array | undefined;

/** Gives the words to every thread that is made from now on. */
export function shareExitGate(): void {
  if (!gates()) setEnvironmentData(KEY, new Int32Array(new SharedArrayBuffer(GATES * Int32Array.BYTES_PER_ELEMENT)));
}

/** Call as this thread exits. */
export function closeExitGate(): void {
  const [words, index] = [gates(), ownThreadId % GATES];
  if (!words) return;
  let word = Atomics.or(words, index, CLOSED) | CLOSED;
  while (word > CLOSED && Atomics.wait(words, index, word, LONGEST_WAIT_MS) !== 'timed-out') {
    word = Atomics.load(words, index);
  }
}

/** Installs the same on a thread that has none of our code. Gives that thread's id in the system, or 0. */
export const INTRODUCTION = `(() => {
  const { getEnvironmentData, threadId } = process.getBuiltinModule('node:worker_threads');
  const [gates, own] = [getEnvironmentData('${KEY}'), threadId % ${GATES}];
  const closeExitGate = () => {
    let word = Atomics.or(gates, own, ${CLOSED}) | ${CLOSED};
    while (word > ${CLOSED} && Atomics.wait(gates, own, word, ${LONGEST_WAIT_MS}) !== 'timed-out') word = Atomics.load(gates, own);
  };
  if (gates && process._exiting) Atomics.or(gates, own, ${CLOSED});
  else if (gates && !process.listeners('exit').some(({ name }) => name === 'closeExitGate')) process.on('exit', closeExitGate);
  try {
    return Number(process.getBuiltinModule('node:fs').readlinkSync('/proc/thread-self').split('/').at(-1));
  } catch {
    return 0;
  }
})()`;

/** Runs `look`, unless the thread has begun to exit. */
export async function throughExitGate<T>(threadId: number, look: () => Promise<T>): Promise<T | undefined> {
  const [words, index] = [gates(), threadId % GATES];
  if (!words) return look();
  try {
    return Atomics.add(words, index, 1) < CLOSED ? await look() : undefined;
  } finally {
    Atomics.sub(words, index, 1);
    Atomics.notify(words, index);
  }
}

/** Call when the thread has exited. */
export function forgetExit(threadId: number): void {
  const words = gates();
  if (words) Atomics.and(words, threadId % GATES, ~CLOSED);
}
