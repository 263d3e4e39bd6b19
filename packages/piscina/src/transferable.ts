// The two symbols are registered under Piscina's keys, so objects made for either library work with the other.
export const transferableSymbol: unique symbol = Symbol.for('Piscina.transferable');
export const valueSymbol: unique symbol = Symbol.for('Piscina.valueOf');
const MOVED = Symbol.for('Piscina.kMovable');

/** An object that says what to send in its place, and which parts of that to move without a copy. */
export interface Transferable {
  readonly [transferableSymbol]: object;
  readonly [valueSymbol]: object;
}

function isObject(value: unknown): value is object {
  return typeof value === 'object' && value !== null;
}

function isTransferable(value: unknown): value is Transferable {
  return isObject(value) && transferableSymbol in value && valueSymbol in value;
}

/** Marks a task or a result to be moved to the other thread, and not copied. It has no effect inside another object. */
// biome-ignore lint/suspicious/noExplicitAny: the result stands for the value, as an argument of `run` of any type
export function move(value: object): any {
  if (!isObject(value)) return value;
  const moved = isTransferable(value)
    ? value
    : { [transferableSymbol]: ArrayBuffer.isView(value) ? value.buffer : value, [valueSymbol]: value };
  return Object.defineProperty(moved, MOVED, { value: true, configurable: true });
}

/** Whether `value` came from `move`: this one, or Piscina's, whose mark is a private symbol of the same description. */
export function isMoved(value: unknown): value is Transferable {
  return (
    isTransferable(value) && Object.getOwnPropertySymbols(value).some((key) => key.description === MOVED.description)
  );
}

export function transferListOf(moved: Transferable): object[] {
  return [moved[transferableSymbol]].flat();
}
