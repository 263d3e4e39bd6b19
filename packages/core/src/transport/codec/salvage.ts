import { setTrueFrames, trueFramesOf } from '../../support/true-frames.js';
import { errorFrom, headOf, keysOf } from './error-parts.js';
import { isFutureOrExecutor } from './prototypes.js';
import { kindOf } from './refusal.js';
import { setOwn } from './shapes.js';

/** Below this depth, a part that cannot be copied whole is described and not taken apart. */
const DEEPEST = 8;

/** A stand-in for a thrown value that cannot be copied: the same, with a description for each part that is at fault. */
export function salvage(thrown: unknown, canCopy: (value: unknown) => boolean): unknown {
  const standIns = new Map<unknown, object>();

  function part(read: () => unknown, depth: number): unknown {
    try {
      const value = read();
      if (standIns.has(value)) return standIns.get(value);
      if (canCopy(value)) return value;
      const standIn = depth < DEEPEST ? emptyLike(value) : undefined;
      return standIn ? fill(standIn, value as object, depth) : `[${kindOf(value)}]`;
    } catch (problem) {
      return `[unreadable: ${problem instanceof Error ? problem.message : 'it threw'}]`;
    }
  }

  function fill(standIn: object, value: object, depth: number): object {
    standIns.set(value, standIn);
    for (const key of value instanceof Error ? keysOf(value) : Object.keys(value)) {
      const item = part(() => Reflect.get(value, key), depth + 1);
      setOwn(standIn, key, item, Object.prototype.propertyIsEnumerable.call(value, key));
    }
    setTrueFrames(standIn, trueFramesOf(value));
    return standIn;
  }

  return part(() => thrown, 0);
}

function emptyLike(value: unknown): object | undefined {
  if (value instanceof Error) return errorFrom(headOf(value));
  if (Array.isArray(value)) return [];
  return Object.prototype.toString.call(value) === '[object Object]' && !isFutureOrExecutor(value as object)
    ? {}
    : undefined;
}
