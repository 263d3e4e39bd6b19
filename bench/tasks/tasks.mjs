// The tasks that every pool runs. Each takes one argument, because most peers allow no more.
// Node's modules are fetched on use, so that the start-up row times the pools and not them.
const builtin = process.getBuiltinModule;

export const add = ({ a, b }) => a + b;

export const echo = (value) => value;

export const greet = (name) => `¡Hola, ${name}!`;

export const totals = (orders) =>
  orders.map(({ id, quantity, price, placedAt }) => ({ id, placedAt, total: quantity * price }));

/** A fixed amount of arithmetic. Unlike a loop that watches the clock, it takes longer on a core that is shared. */
export function work({ seed, steps }) {
  let state = seed;
  for (let step = 0; step < steps; step++) {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
  }
  return state;
}

export const die = () => process.kill(process.pid, 'SIGKILL');

export const block = (ms) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, ms);

export async function sizeOf(path) {
  return (await builtin('node:fs/promises').readFile(path)).length;
}

export function archive(path) {
  const bytes = builtin('node:fs').readFileSync(path);
  const hash = builtin('node:crypto').createHash('sha256').update(bytes).digest('hex');
  return { hash, compressedBytes: builtin('node:zlib').gzipSync(bytes).length };
}

/** Keeps its thread busy until the shared `gate` is opened. */
export function hold(gate) {
  Atomics.add(gate, 1, 1);
  while (Atomics.load(gate, 0) === 0);
}

/** Counts one more visit in the buffer's last byte. */
export function stamp(buffer) {
  new Uint8Array(buffer)[buffer.byteLength - 1]++;
  return buffer;
}
