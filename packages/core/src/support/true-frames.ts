// The `stack` of an error is one text, in which nothing marks where the message ends. A message can hold lines that look
// like frames, and both can be rewritten later. So a worker keeps the calls that V8 saw apart, and sends them along.
import { acrossCopies } from './copies.js';

const framesByError = acrossCopies('trueFrames', () => new WeakMap<object, string>());

/** From now on, notes the calls behind each stack that this thread formats. The stacks stay as they were. */
export function noteTrueFrames(): void {
  const format = Error.prepareStackTrace?.bind(Error);
  if (!format) return;
  const blank = new Error();
  // Not an assignment, which throws where the intrinsics are frozen.
  Reflect.set(Error, 'prepareStackTrace', (error: Error, calls: NodeJS.CallSite[]) => {
    // As text and at once, since each call holds its function and its `this`.
    if (Object(error) === error) setTrueFrames(error, format(blank, calls));
    return format(error, calls);
  });
}

/** The stack of `error` without any of its own text. Known only for one that was made in a pool's worker. */
export function trueFramesOf(error: object): string | undefined {
  return framesByError.get(error);
}

export function setTrueFrames(error: object, frames: unknown): void {
  if (typeof frames === 'string') framesByError.set(error, frames);
}
