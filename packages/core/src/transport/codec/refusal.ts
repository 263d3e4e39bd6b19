import { types } from 'node:util';
import { SerializationError } from '../../errors.js';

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
  if (ArrayBuffer.isView(value)) return [['.buffer', value.buffer]];
  if (value instanceof Set) return [...value].map((item, index) => [`.values()[${index}]`, item]);
  if (value instanceof Map) {
    return [...value].flatMap(([key, item], index): [string, unknown][] => [
      [`.keys()[${index}]`, key],
      [typeof key === 'string' ? `.get(${JSON.stringify(key)})` : `.values()[${index}]`, item],
    ]);
  }
  const keys = value instanceof Error ? Object.getOwnPropertyNames(value) : Object.keys(value);
  return keys.map((key) => {
    const step = /^[A-Za-z_$][\w$]*$/.test(key) ? `.${key}` : `[${/^\d+$/.test(key) ? key : JSON.stringify(key)}]`;
    return [step, Reflect.get(value, key)];
  });
}

function pathTo(target: unknown, root: unknown, rootName: string): string {
  const paths = new Map<unknown, string>([[root, rootName]]);
  for (const [value, path] of paths) {
    if (value === target) return path;
    if (typeof value !== 'object' || value === null) continue;
    for (const [step, child] of stepsFrom(value)) if (!paths.has(child)) paths.set(child, path + step);
  }
  return `a part of ${rootName}`;
}

/** `a function`, `a WeakMap`. */
export function kindOf(value: unknown): string {
  if (types.isGeneratorObject(value)) return 'a generator';
  const kind = typeof value === 'object' ? value?.constructor?.name || 'object' : typeof value;
  return `${/^[aeio]/i.test(kind) ? 'an' : 'a'} ${kind}`;
}

/** Turns whatever stopped the encoding of `root` into an error that names the value. */
export function serializationError(problem: unknown, root: unknown, rootName: string): SerializationError {
  if (!(problem instanceof Refusal)) {
    const reason = problem instanceof Error ? problem.message : String(problem);
    const isTooDeep = problem instanceof RangeError && reason.includes('call stack');
    return new SerializationError(
      `${rootName} cannot cross threads: ${isTooDeep ? 'it is nested too deeply' : reason}`,
      {
        cause: problem,
      },
    );
  }
  const wayOut = types.isGeneratorObject(problem.value)
    ? 'Read a generator task with stream()'
    : 'Pass plain data instead';
  const reason = problem.reason ?? `which cannot cross threads. ${wayOut}`;
  return new SerializationError(`${pathTo(problem.value, root, rootName)} is ${kindOf(problem.value)}, ${reason}.`);
}
