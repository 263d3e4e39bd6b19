import { types } from 'node:util';
import { ExecutionError, SerializationError } from '../errors.js';
import { show } from '../support/checks.js';

/** The same error may be thrown again, for another item. */
const originals = new WeakMap<Error, { message: string; stack: string | undefined }>();

/** Adds its place to an error, which keeps its class. What cannot take it becomes the cause of an `ExecutionError`. */
export function blame(thrown: unknown, where: string, place: { itemIndex?: number; lineNumber?: number }): Error {
  const isError = thrown instanceof Error || types.isNativeError(thrown);
  if (!isError || !Object.isExtensible(thrown)) {
    const text = isError ? String(thrown) : show(thrown);
    return Object.assign(new ExecutionError(`${text} (${where})`, { cause: thrown }), place);
  }
  const original = originals.get(thrown) ?? {
    message: String(thrown.message),
    stack: typeof thrown.stack === 'string' ? thrown.stack : undefined,
  };
  originals.set(thrown, original);
  const message = `${original.message} (${where})`.trimStart();
  const stack = original.stack?.replace(original.message ? `: ${original.message}` : /$/m, () => `: ${message}`);
  for (const [key, value] of Object.entries({ message, stack })) {
    Reflect.defineProperty(thrown, key, { value, writable: true, configurable: true });
  }
  return Object.assign(thrown, place);
}

/** Where a chunk has its items, and its reply their results. */
const PATHS = { items: /^args\[1\]\[(\d+)\]/, results: /^result\.value\[(\d+)\]/ };

/** If `error` refused one of a chunk's items or results, gives one that names it by its place in the whole job. */
export function blameValue(
  error: unknown,
  list: keyof typeof PATHS,
  indexOf: (offset: number) => number,
): Error | undefined {
  if (!(error instanceof SerializationError) || 'itemIndex' in error) return undefined;
  const [path, offset] = PATHS[list].exec(error.message) ?? [];
  if (!path) return undefined;
  const itemIndex = indexOf(Number(offset));
  return Object.assign(new SerializationError(error.message.replace(path, `${list}[${itemIndex}]`)), { itemIndex });
}
