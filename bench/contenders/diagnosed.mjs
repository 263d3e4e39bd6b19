// A healthy service, with or without a monitor that runs every rule and takes stacks by itself.
import assert from 'node:assert/strict';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { openPool, THREADS } from '../pools/common.mjs';
import { fixedWork } from './loads.mjs';
import { paced } from './throughput.mjs';

/** About a millisecond. */
const STEPS = 500_000;

const CONNECTIONS = 100;

/** The rules count what a process has open, so it has as much as a service would. */
async function holdConnections() {
  const server = createServer(() => setInterval(() => {}, 30_000));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  for (let made = 0; made < CONNECTIONS; made++) await once(connect(server.address().port, '127.0.0.1'), 'connect');
}

export default async function prepare({ diagnosed, pool = 'forkline' }) {
  await holdConnections();
  const monitor =
    diagnosed && (await (await import('forkline/monitor')).startMonitor({ port: 0, auth: false, captureStacks: true }));
  // One task for each thread keeps the cores busy with no queue, so whatever the monitor uses is taken from the tasks.
  const measure = paced(fixedWork(await openPool(pool), { inFlight: THREADS, steps: STEPS }));
  const checkHealth = async () => assert.deepEqual((await (await fetch(`${monitor.url}/healthz`)).json()).warnings, []);
  const checkCounted = async () =>
    assert.match(await (await fetch(`${monitor.url}/metrics`)).text(), /^executor_completed_tasks_total\{.*\} [1-9]/m);
  return (request) => (request === 'check' ? checkHealth().then(checkCounted) : measure(request));
}
