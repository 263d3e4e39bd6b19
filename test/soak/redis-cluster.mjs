// What the Redis soak runs on: a master and a replica under a Sentinel, a proxy in front of each, and worker processes.
import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { startSentinelGroup } from '../../scripts/redis-sentinel.mjs';
import { startProxy } from '../../scripts/tcp-proxy.mjs';

const CLI = fileURLToPath(new URL('../../dist/cli.js', import.meta.url));
const WORKERS = 2;
export const TASKS = fileURLToPath(new URL('./redis-tasks.mjs', import.meta.url));
export const QUEUE = 'soak';

export async function startCluster(program) {
  const group = await startSentinelGroup(program);
  const proxies = await Promise.all(group.servers.map(({ port }) => startProxy(port)));
  const connection = {
    name: group.name,
    sentinels: [{ host: '127.0.0.1', port: group.sentinel.port }],
    natMap: Object.fromEntries(proxies.map(({ target, port }) => [`127.0.0.1:${target}`, { host: '127.0.0.1', port }])),
  };

  const workers = [];
  const killWorkers = () => workers.map((worker) => worker.kill('SIGKILL'));
  process.on('exit', killWorkers);
  async function startWorker(index) {
    const flags = [
      '--queue',
      QUEUE,
      '--tasks',
      TASKS,
      '--threads',
      '1',
      '--tasks-per-thread',
      '4',
      '--lock-ms',
      '3000',
      '--connect-timeout-ms',
      '5000',
    ];
    const env = { ...process.env, FORKLINE_REDIS_URL: JSON.stringify(connection) };
    const worker = spawn(process.execPath, [CLI, 'worker', ...flags], { env, stdio: ['ignore', 'pipe', 'pipe'] });
    workers[index] = worker;
    let log = '';
    worker.stderr.on('data', (text) => (log += text));
    worker.on('exit', (code) => assert(worker.killed, `A worker exited by itself, with ${code}:\n${log}`));
    await once(worker.stdout, 'data');
  }
  async function replaceWorker(index, signal) {
    workers[index].kill(signal);
    await once(workers[index], 'exit');
    await startWorker(index);
  }
  await Promise.all(Array.from({ length: WORKERS }, (_, index) => startWorker(index)));

  return {
    connection,
    workerCount: WORKERS,
    faults: {
      'killed worker': (random) => replaceWorker(random.below(WORKERS), 'SIGKILL'),
      'stopped worker': (random) => replaceWorker(random.below(WORKERS), 'SIGTERM'),
      'cut connections': () => proxies.map((proxy) => proxy.cut()),
      'silent connections': () => proxies.map((proxy) => proxy.silence()),
      'killed master': async () => (await group.killMaster())(),
      'planned failover': () => group.switchMaster(),
    },
    async stop() {
      process.off('exit', killWorkers);
      killWorkers();
      await Promise.all([group.stop(), ...proxies.map((proxy) => proxy.stop())]);
    },
  };
}
