// What the throughput rows submit. A load gives `run(count)`, which runs about that many tasks, checks every result
// and says how many it ran.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { echo, greet, totals, work } from '../tasks/tasks.mjs';
import { VALUES } from '../tasks/values.mjs';

function wrong(index) {
  throw new Error(`Task ${index} gave a wrong result.`);
}

/** Keeps `inFlight` tasks under way: each lane submits its next task when its last has settled. */
function inLanes(inFlight, call, isRight) {
  return async (wanted) => {
    const count = Math.max(wanted, 2 * inFlight);
    let next = 0;
    async function lane() {
      while (next < count) {
        const index = next++;
        if (!isRight(await call(index), index)) wrong(index);
      }
    }
    await Promise.all(Array.from({ length: inFlight }, lane));
    return count;
  };
}

/** Submits `wholeSize` tasks in one turn and waits for all, as often as it takes. A slow pool rehearses on fewer. */
function inBursts(wholeSize, call, isRight) {
  return async (wanted, isRehearsal) => {
    const size = isRehearsal && wanted < wholeSize ? wholeSize / 8 : wholeSize;
    const bursts = Math.max(1, Math.round(wanted / size));
    for (let burst = 0; burst < bursts; burst++) {
      const pending = [];
      for (let index = 0; index < size; index++) pending.push(call(index));
      const results = await Promise.all(pending);
      for (let index = 0; index < size; index++) if (!isRight(results[index], index)) wrong(index);
    }
    return bursts * size;
  };
}

export function tiny(pool, { inFlight, atOnce }) {
  const add = pool.caller('add');
  const call = (index) => add({ a: index, b: 1 });
  const isRight = (sum, index) => sum === index + 1;
  return atOnce ? inBursts(atOnce, call, isRight) : inLanes(inFlight, call, isRight);
}

/** Tiny tasks whose argument and result are short strings beyond Latin-1. */
export function greetings(pool, { inFlight }) {
  const run = pool.caller('greet');
  const names = ['Zoë Łuk', 'Даша', '陽菜', 'Νίκος'];
  const answers = names.map(greet);
  const call = (index) => run(names[index % 4]);
  return inLanes(inFlight, call, (text, index) => text === answers[index % 4]);
}

const sizeOfValue = (value) => value.length ?? value.size ?? typeof value;

/** One of `VALUES`. The whole result is checked once, and its size each time. */
export async function value(pool, { inFlight, name }) {
  const { make, task = 'echo' } = VALUES[name];
  const input = make();
  const expected = structuredClone({ echo, totals }[task](input));
  const run = pool.caller(task);
  assert.deepEqual(await run(input), expected);
  const call = () => run(input);
  return inLanes(inFlight, call, (result) => sizeOfValue(result) === sizeOfValue(expected));
}

/** With no pool, the same tasks run in a plain loop. */
export function fixedWork(pool, { inFlight, steps }) {
  const input = (index) => ({ seed: 1 + (index % 16), steps });
  const answers = Array.from({ length: 16 }, (_, index) => work(input(index)));
  const isRight = (result, index) => result === answers[index % 16];
  if (!pool) {
    return async (count) => {
      for (let index = 0; index < count; index++) if (!isRight(work(input(index)), index)) wrong(index);
      return count;
    };
  }
  const call = pool.caller('work');
  return inLanes(inFlight, (index) => call(input(index)), isRight);
}

function ordersOf(bytes) {
  const orders = [];
  for (let id = 0, size = 0; size < bytes; id++) {
    const address = { city: `City ${id % 97}`, postcode: `${10_000 + id * 7}` };
    const tags = ['new', `batch-${id % 13}`];
    orders.push({ id, customer: `customer-${id}@example.com`, total: id * 1.37, paid: id % 3 > 0, tags, address });
    size += JSON.stringify(orders.at(-1)).length + 1;
  }
  return orders;
}

export async function objects(pool, { inFlight, bytes }) {
  const echo = pool.caller('echo');
  const orders = ordersOf(bytes);
  assert.deepEqual(await echo({ index: 0, orders }), { index: 0, orders });
  const { postcode } = orders.at(-1).address;
  const isRight = (result, index) => result.index === index && result.orders.at(-1).address.postcode === postcode;
  return inLanes(inFlight, (index) => echo({ index, orders }), isRight);
}

export async function copiedBuffer(pool, { inFlight, bytes }) {
  const echo = pool.caller('echo');
  const data = Uint8Array.from({ length: bytes }, (_, index) => index % 251);
  assert.deepEqual(await echo(data), data);
  const call = (index) => echo({ index, data });
  return inLanes(inFlight, call, (result, index) => result.index === index && result.data.at(-1) === data.at(-1));
}

export function movedBuffer(pool, { inFlight, bytes }) {
  const spare = Array.from({ length: inFlight }, () => new Uint8Array(bytes).fill(1).buffer);
  async function call() {
    const sent = spare.pop();
    const before = new Uint8Array(sent).at(-1);
    const back = await pool.move(sent);
    spare.push(back);
    return sent.byteLength === 0 && new Uint8Array(back)[bytes - 1] === (before + 1) % 256;
  }
  return inLanes(inFlight, call, Boolean);
}

export function fileReads(pool, { inFlight, path }) {
  const sizeOf = pool.caller('sizeOf');
  const { length } = readFileSync(path);
  const call = () => sizeOf(path);
  return inLanes(inFlight, call, (size) => size === length);
}

export function archiving(pool, { files }) {
  const archive = pool.caller('archive');
  const isRight = ({ hash, compressedBytes }, index) =>
    hash === files[index].hash && compressedBytes === files[index].compressedBytes;
  return inBursts(files.length, (index) => archive(files[index].path), isRight);
}

/** Kills the pool's only child, and waits for a result from the next. */
export function replacedChild(pool) {
  const [add, die] = [pool.caller('add'), pool.caller('die')];
  return async (count) => {
    for (let index = 0; index < count; index++) {
      await assert.rejects(async () => die());
      if ((await add({ a: index, b: 1 })) !== index + 1) wrong(index);
    }
    return count;
  };
}
