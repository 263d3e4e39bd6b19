import { types } from 'node:util';
import { SerializationError } from '../../errors.js';
import { AS_CLONED } from './as-cloned.js';
import { ensureRoomForRegExp } from './stack.js';

/** Thrown inside the encoder. It carries only the value; the path to it is found afterwards, off the fast path. */
export class Refusal {
  readonly value: unknown;
  readonly reason: string | undefined;

  constructor(value: unknown, reason?: string) {
    this.value = value;
    this.reason = reason;
  }
}

function stepsFrom(value: object): [step: string, child: unknown][] {
  if (AS_CLONED in value) return [['', value[AS_CLONED]]];
  if (ArrayBuffer.isView(value)) return [['.buffer', value.buffer]];
  if (value instanceof Set) return [...value].map((item, index) => [`.values()[${index}]`, item]);
  if (value instanceof Map) {
    return [...value].flatMap(([key, item], index): [string, unknown][] => [
      [`.keys()[${index}]`, key],
      [typeof key === 'string' ? `.get(${JSON.stringify(key)})` : `.values()[${index}]`, item],
    ]);
  }
  const keys = value instanceof Error ? Object.getOwnPropertyNames(value) : Object.keys(value);
  ensureRoomForRegExp();
  return keys.map((key) => {
    const step = /^[A-Za-z_$][\w$]*$/.test(key) ? `.${key}` : `[${/^\d+$/.test(key) ? key : JSON.stringify(key)}]`;
    try {
      return [step, Reflect.get(value, key)];
    } catch {
      return [step, undefined];
    }
  });
}

/** Each part of `root` with the shortest path to it, the nearest first. */
export function* partsOf(root: unknown, rootName: string): Generator<[part: unknown, path: string]> {
  const paths = new Map<unknown, string>([[root, rootName]]);
  for (const [value, path] of paths) {
    yield [value, path];
    if (typeof value !== 'object' || value === null) continue;
    for (const [step, child] of stepsFrom(value)) if (!paths.has(child)) paths.set(child, path + step);
  }
}

function pathTo(target: unknown, root: unknown, rootName: string): string {
  for (const [part, path] of partsOf(root, rootName)) if (part === target) return path;
  return `a part of ${rootName}`;
}

/** `a function`, `a WeakMap`. */
export function kindOf(value: unknown): string {
  if (types.isGeneratorObject(value)) return 'a generator';
  ensureRoomForRegExp();
  // A bundler puts an underscore before the name of a class that refers to itself.
  const kind = typeof value === 'object' ? value?.constructor?.name?.replace(/^_/, '') || 'object' : typeof value;
  return `${/^[aeio]/i.test(kind) ? 'an' : 'a'} ${kind}`;
}

const TRANSFERABLE_TAG = /^\[object (?:Readable|Writable|Transform)Stream\]$/;

/** Why `value` is refused, and what to do. */
export function reasonFor(value: unknown): string {
  ensureRoomForRegExp();
  if (value instanceof MessagePort || TRANSFERABLE_TAG.test(Object.prototype.toString.call(value))) {
    return 'which must be in the transfer list';
  }
  return `which cannot cross threads. ${wayOutFor(value)}`;
}

export function wayOutFor(value: unknown): string {
  if (typeof value === 'function') return 'Pass plain data instead, and import the function in the task module';
  if (typeof value === 'symbol') return 'Pass a string instead';
  if (types.isGeneratorObject(value)) return 'Read a generator task with stream(), or pass its items as an array';
  if (types.isMapIterator(value) || types.isSetIterator(value)) return 'Pass its items as an array';
  if (types.isPromise(value)) return 'Await it and pass its value';
  if (types.isWeakMap(value) || types.isWeakSet(value)) return 'Use a Map or a Set';
  if (value instanceof AbortSignal) return 'Give it as the option `signal`, and use currentTask().signal in the task';
  return 'Pass plain data instead, or give its class to registerClass with encode and decode';
}

/** Why an encoding failed that refused no one value. */
function explain(problem: unknown): string {
  if (!(problem instanceof Error)) return String(problem);
  const { message } = problem;
  if (!(problem instanceof RangeError)) return message;
  if (message.includes('call stack'))
    return 'it is nested too deeply. Flatten it, for instance a linked list into an array.';
  return message.includes('2 GiB')
    ? `${message}. Split it, or put it in buffers and transfer or share those.`
    : message;
}

/** Turns whatever stopped the encoding of `root` into an error that names the value. */
export function serializationError(problem: unknown, root: unknown, rootName: string): SerializationError {
  if (!(problem instanceof Refusal)) {
    return new SerializationError(`${rootName} cannot cross threads: ${explain(problem)}`, { cause: problem });
  }
  const { value, reason = reasonFor(value) } = problem;
  return new SerializationError(`${pathTo(value, root, rootName)} is ${kindOf(value)}, ${reason}.`);
}
