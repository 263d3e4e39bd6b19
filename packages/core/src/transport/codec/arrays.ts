// What the encoder must know of an array before it writes one.
import { type InspectOptions, inspect } from 'node:util';
import { ensureRoomForRegExp } from './stack.js';

/** From this length, asking Node for an array's named properties is cheaper than listing its values. */
const LONG_ARRAY = 512;
const WITHOUT_ITEMS: InspectOptions = {
  maxArrayLength: 0,
  depth: 0,
  customInspect: false,
  showHidden: false,
  getters: false,
  colors: false,
};
const NOTHING_BUT_ITEMS = /^\[ \.\.\. \d+ more items \]$/;

/** The items of `array`, unless it has holes or named properties. */
export function denseItems(array: readonly unknown[]): readonly unknown[] | undefined {
  // `inspect` is the only way to see named properties without visiting every item. Any other text takes the long way.
  if (array.length >= LONG_ARRAY) {
    ensureRoomForRegExp();
    if (NOTHING_BUT_ITEMS.test(inspect(array, WITHOUT_ITEMS)) && !Array.prototype.includes.call(array, undefined))
      return array;
  }
  const values = Object.values(array);
  if (values.length !== array.length) return undefined;
  // Equal counts could still mean as many holes as named properties.
  for (let index = 0; index < values.length; index++) if (!(index in array)) return undefined;
  return values;
}

export enum Numbers {
  NotAll,
  Integers,
  Fractions,
}

/** Whether every item is a number, and if so whether each fits 32 bits. */
export function numbersIn(items: readonly unknown[]): Numbers {
  let kind = Numbers.Integers;
  for (let index = 0; index < items.length; index++) {
    const item = items[index];
    if (typeof item !== 'number') return Numbers.NotAll;
    if (!isInt32(item)) kind = Numbers.Fractions;
  }
  return kind;
}

export function isInt32(value: number): boolean {
  return (value | 0) === value && (value !== 0 || 1 / value > 0);
}
