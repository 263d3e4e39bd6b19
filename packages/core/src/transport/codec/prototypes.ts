import { isHostPrototype } from './attachments.js';
import { isFutureOrExecutor } from './own-objects.js';
import { SHARE } from './shared.js';

const answers = new WeakMap<object, boolean>();

/**
 * Whether objects with this prototype are copied as plain data: it belongs to a user's class that extends nothing
 * built in, or is the `Object.prototype` of another realm. Knowing this saves a dozen checks of each instance.
 */
export function isOrdinaryPrototype(proto: object | null): boolean {
  if (proto === null) return false;
  let answer = answers.get(proto);
  if (answer === undefined) {
    answer = !(SHARE in proto) && !isFutureOrExecutor(proto) && !isHostPrototype(proto) && extendsNothingBuiltIn(proto);
    answers.set(proto, answer);
  }
  return answer;
}

function extendsNothingBuiltIn(proto: object): boolean {
  const parent = Object.getPrototypeOf(proto);
  if (parent === null) return true;
  const maker = Object.getOwnPropertyDescriptor(proto, 'constructor')?.value;
  const isBuiltIn = typeof maker === 'function' && Function.prototype.toString.call(maker).endsWith('[native code] }');
  return !isBuiltIn && extendsNothingBuiltIn(parent);
}
