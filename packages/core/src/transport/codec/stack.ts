// V8 aborts the process if the stack ends while it compiles a regular expression, which it may do at any use of one. A deep
// value or a deep recursion of forks can bring the codec there, so it asks for room before it runs one that is more than a
// single character class, and before it calls `inspect`.

/** Gives a function that overflows the stack, with an ordinary `RangeError`, unless this much of it is left. */
export function stackCheck(kilobytes: number): () => void {
  const words: readonly undefined[] = new Array(128 * kilobytes).fill(undefined);
  return () => void Array.isArray.apply(undefined, words as never);
}

export const ensureRoomForRegExp = stackCheck(16);
