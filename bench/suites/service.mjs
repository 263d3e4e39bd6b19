// An HTTP service that offloads real work, at fixed arrival rates. This process is its client.
import assert from 'node:assert/strict';
import { Agent, request } from 'node:http';
import { buffer } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  atMost,
  contest,
  figure,
  isChosen,
  measureOnce,
  number,
  paired,
  printTable,
  startContender,
} from '../lib/index.mjs';
import { render, report } from '../tasks/service.mjs';
import { article, profile } from '../tasks/values.mjs';

const PEERS = ['Piscina', 'Tinypool', 'Poolifier'];
const RIVALS = [...PEERS, 'inline'];
const ROUND_MS = 1000;
const WARM_UP_ROUNDS = 2;
const FIGURES = { p99: 'p99', loopDelay: 'event-loop delay, p99', cpu: "main thread's CPU a request" };
const LIGHT_FIGURES = { main: "main thread's CPU a task", all: 'CPU in all', latency: 'median latency' };

/** Sends `rate` requests a second, whether or not earlier ones have been answered, and gives their p99 in ms. */
async function send({ port, agent, path, body, expected }, rate) {
  const latencies = [];
  const start = performance.now();
  for (let index = 0; index < (rate * ROUND_MS) / 1000; index++) {
    const wait = start + (1000 * index) / rate - performance.now();
    if (wait > 0) await sleep(wait);
    const sentAt = performance.now();
    const reply = new Promise((resolve, reject) => {
      request({ host: '127.0.0.1', port, agent, path, method: 'POST' }, resolve).on('error', reject).end(body);
    });
    latencies.push(
      reply.then(buffer).then((bytes) => {
        assert.ok(bytes.equals(expected), `${path} gave a wrong answer.`);
        return performance.now() - sentAt;
      }),
    );
  }
  const sorted = (await Promise.all(latencies)).sort((a, b) => a - b);
  return sorted[Math.ceil(0.99 * sorted.length) - 1];
}

function rowsOf(name, { results, best }) {
  return Object.entries(FIGURES).map(([key, label]) => {
    const [ours, theirs] = [results.Forkline?.[key], results[best[key]][key]];
    const [forkline, against] = [figure(ours, 'ms'), `${best[key]} ${figure(theirs, 'ms')}`];
    const { value, noise } = paired(ours, theirs);
    return { name: `${name}: ${label}`, forkline, against, value, noise, target: atMost(1 + (noise ?? 0)) };
  });
}

async function compare(work, path, body, answer, rates) {
  const services = [];
  for (const pool of ['Forkline', ...RIVALS].filter(isChosen)) {
    const service = await startContender(new URL('../contenders/service.mjs', import.meta.url), { pool });
    const [port, agent] = [await service.measure('port'), new Agent({ keepAlive: true })];
    const target = { port, agent, path, body: Buffer.from(body), expected: Buffer.from(answer) };
    for (let round = 0; round < WARM_UP_ROUNDS; round++) await send(target, rates.at(-1));
    services.push({ pool, service, target });
  }
  const rows = [];
  for (const rate of rates) {
    const sampler = (service, target) => async () => {
      await service.measure('begin');
      return { p99: await send(target, rate), ...(await service.measure('figures')) };
    };
    const samplers = services.map(({ pool, service, target }) => [pool, sampler(service, target)]);
    const outcome = await contest(Object.fromEntries(samplers), RIVALS, Object.keys(FIGURES));
    const name = `${work}, ${rate} a second`;
    const cells = (result) => Object.keys(FIGURES).map((key) => figure(result[key], 'ms'));
    printTable(
      [name, ...Object.values(FIGURES)],
      Object.entries(outcome.results).map(([pool, result]) => [pool, ...cells(result)]),
    );
    rows.push(...rowsOf(name, outcome));
  }
  for (const { service, target } of services) {
    target.agent.destroy();
    await service.stop();
  }
  return rows;
}

export const rows = {
  async light() {
    const contender = new URL('../contenders/light.mjs', import.meta.url);
    const samplers = ['Forkline', ...PEERS, 'Worker'].map((pool) => [pool, () => measureOnce(contender, { pool })]);
    const { results, best } = await contest(Object.fromEntries(samplers), PEERS, Object.keys(LIGHT_FIGURES));
    return Object.entries(LIGHT_FIGURES).map(([key, label]) => {
      const [ours, theirs, limit] = ['Forkline', best[key], 'Worker'].map((pool) => results[pool]?.[key]);
      const bare = limit && theirs && `; a bare Worker ${number(paired(limit, theirs).value)}×`;
      return {
        name: `300 small tasks a second: ${label}`,
        forkline: figure(ours, 'µs'),
        against: theirs && `${best[key]} ${figure(theirs, 'µs')}${bare ?? ''}`,
        ...paired(ours, theirs),
        target: atMost(0.9),
      };
    });
  },
  markdown() {
    const source = article(30);
    return compare('Markdown', '/markdown', source, render(source), [100, 300]);
  },
  json() {
    const orders = Array.from({ length: 300 }, (_, id) => profile(id));
    return compare('JSON', '/json', JSON.stringify(orders), JSON.stringify(report(orders)), [100, 300]);
  },
};
