// Places in code as they read in a sentence.
import type { CodePlace, StackFrameView } from '@forkline/facts';

const MOST_CALLERS = 2;
const REGEX_METHOD = /^(?:RegExp\.|String\.(?:match|replace|search|split))/;

/** V8 names a function that has no name by the property that holds it, which for a timer's callback is Node's. */
function isAnonymous({ functionName }: CodePlace): boolean {
  return ['', '(anonymous)', '_onTimeout', '_onImmediate'].includes(functionName);
}

export function named(place: CodePlace): string {
  return `${isAnonymous(place) ? 'an anonymous function' : place.functionName} (${place.shortUrl}:${place.line})`;
}

/** `place`, or for a callback with no name the nearest caller in its file that has one. */
export function nearestNamed(place: CodePlace, frames: StackFrameView[]): CodePlace {
  return [place, ...frames].find((frame) => frame.url === place.url && !isAnonymous(frame)) ?? place;
}

/** The innermost frame of the application's own code. */
export function ownFrame(frames: StackFrameView[]): StackFrameView | undefined {
  return frames.find(({ library }) => !library);
}

/** The function of Node.js or of a dependency that the application's code had called, if it was in one. */
export function libraryCall(frames: StackFrameView[]): StackFrameView | undefined {
  return frames[frames.findIndex(({ library }) => !library) - 1];
}

export function isInRegex([top]: StackFrameView[]): boolean {
  return top?.url === '' && REGEX_METHOD.test(top.functionName);
}

/** Such as "JSON.stringify, called from save (db.ts:8), called from handle (app.ts:31)". Empty for no known code. */
export function whereIn(frames: StackFrameView[]): string {
  const own = frames.filter(({ library }) => !library);
  const shown = own.length > 0 ? own : frames.filter(({ url }) => url !== '' && !url.startsWith('node:'));
  // Recursion would otherwise name one function three times.
  const distinct = shown.filter(
    ({ functionName }, index) => index === 0 || functionName !== shown[index - 1].functionName,
  );
  const call = libraryCall(frames);
  // A profile has "from" for `Array.from`, which would read as a word of the sentence.
  const isBare = call?.url === '' && /^[a-z]+$/.test(call.functionName);
  const called = isBare ? `the built-in ${call.functionName}()` : call?.functionName;
  return [...(called ? [called] : []), ...distinct.slice(0, 1 + MOST_CALLERS).map(named)].join(', called from ');
}

/** Whether the stack passes through the function of the task `module.export`. */
export function runsTask(frames: StackFrameView[], taskName: string): boolean {
  return frames.some(({ functionName }) => functionName !== '' && taskName.endsWith(`.${functionName}`));
}
