// Stands for `node:timers` in the built package, so that a test's fake timers never stop a pool. Fakes replace that
// module's exports too. Those installed after this import are missed by keeping the functions, and those installed
// before it by making Node's timers directly.
type Timers = typeof import('node:timers');
type Callback = (...args: unknown[]) => void;
type TimeoutClass = new (run: Callback, ms: number, args: unknown[], repeats: boolean, isRef: true) => NodeJS.Timeout;

const found: Timers = process.getBuiltinModule('node:timers');

/** Jest's, Vitest's and Sinon's fakes carry their clock, and those of `node:test` are bound functions. */
const isFake = (timer: { name: string }): boolean => 'clock' in timer || timer.name.startsWith('bound ');

/** Node exports no class of its timers, but a socket holds an instance that no fake reaches. */
function fromTimeoutClass(): Timers {
  const socket = new (process.getBuiltinModule('node:net').Socket)().setTimeout(1);
  const held = Object.getOwnPropertySymbols(socket).map((key) => Reflect.get(socket, key));
  const Timeout: TimeoutClass = held.find((value) => '_onTimeout' in Object(value)).constructor;
  socket.destroy();
  const clear = (timer?: NodeJS.Timeout): unknown => timer?.close();
  return {
    setTimeout: (run: Callback, ms = 1, ...args: unknown[]) => new Timeout(run, ms, args, false, true).refresh(),
    setInterval: (run: Callback, ms = 1, ...args: unknown[]) => new Timeout(run, ms, args, true, true).refresh(),
    setImmediate: (run: Callback, ...args: unknown[]) => new Timeout(run, 1, args, false, true).refresh(),
    clearTimeout: clear,
    clearInterval: clear,
    clearImmediate: clear,
  } as unknown as Timers;
}

const real = [found.setTimeout, found.setInterval, found.setImmediate].some(isFake) ? fromTimeoutClass() : found;

export const { setTimeout, setInterval, setImmediate, clearTimeout, clearInterval, clearImmediate } = real;
