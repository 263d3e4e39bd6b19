// The difference between two JSON values. In it, `[value]` or a bare primitive replaces what was there, and an object
// holds the changes to some fields, or to some items of a list and its `length`.
import type { Meter } from './meter.js';

type Fields = Record<string, unknown>;

const isObject = (value: unknown): value is Fields => typeof value === 'object' && value !== null;

/** `undefined` if there are none. */
export function changesBetween(before: unknown, after: unknown): unknown {
  if (Object.is(before, after)) return undefined;
  if (!isObject(after)) return after ?? null;
  const isList = Array.isArray(after);
  if (!isObject(before) || Array.isArray(before) !== isList) return [after];
  if (!isList && Object.keys(before).some((key) => !Object.hasOwn(after, key))) return [after];
  const changes: [string, unknown][] = [];
  for (const key of Object.keys(after)) {
    const change = changesBetween(Object.hasOwn(before, key) ? before[key] : undefined, after[key]);
    if (change !== undefined) changes.push([key, change]);
  }
  if (isList && before.length !== after.length) changes.push(['length', after.length]);
  return changes.length > 0 ? Object.fromEntries(changes) : undefined;
}

/** A new value, which shares with `before` what has not changed. Throws if the changes are to something else. */
export function withChanges(before: unknown, changes: unknown, meter: Meter): unknown {
  if (!isObject(changes)) return changes;
  if (Array.isArray(changes)) return changes[0];
  if (!isObject(before)) throw new TypeError('There is nothing to change.');
  if (Array.isArray(before)) {
    const length = Number(changes.length ?? before.length);
    if (!(length >= 0)) throw new TypeError('That is no length.');
    meter.spend(8 * length);
    return Array.from({ length }, (_, index) =>
      index in changes ? withChanges(before[index], changes[index], meter) : before[index],
    );
  }
  meter.spend(16 * Object.keys(before).length);
  const changed = Object.keys(changes).map((key) => [key, withChanges(before[key], changes[key], meter)]);
  return { ...before, ...Object.fromEntries(changed) };
}
