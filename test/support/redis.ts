import { DistributedExecutor, type DistributedExecutorOptions, type RedisConnection } from 'forkline/bullmq';
import { Redis } from 'ioredis';
import { afterAll, beforeAll, onTestFinished } from 'vitest';
import { freePort, startRedisServer } from '../../scripts/redis-server.mjs';
import { CLI, watched } from './child.js';
import { fixture } from './fixtures.js';
import { stoppedAfterTest } from './pool.js';
import { requireProgram } from './programs.js';

export const redisProgram = requireProgram('redis');

export const startRedis = (flags: string[] = []) => startRedisServer(redisProgram as string, flags);

/** The URL of a loopback port on which nothing listens. */
export const unreachableUrl = async () => `redis://127.0.0.1:${await freePort()}`;

export async function redisForTest(flags: string[] = []) {
  const redis = await startRedis(flags);
  onTestFinished(() => redis.stop());
  return redis;
}

/** One Redis for a file or suite. `url` is set once its tests run. */
export function redisForSuite() {
  const shared = { url: '' };
  let redis: Awaited<ReturnType<typeof startRedis>> | undefined;
  beforeAll(async () => {
    redis = await startRedis();
    shared.url = redis.url;
  });
  afterAll(() => redis?.stop());
  return shared;
}

export function clientForTest(url: string) {
  const client = new Redis(url).on('error', () => {});
  onTestFinished(() => client.disconnect());
  return client;
}

/** Starts `forkline worker` on the contract's tasks, with one thread unless `flags` say otherwise. */
export function spawnWorker(url: string, queue: string, flags: string[] = [], env: Record<string, string> = {}) {
  const size = flags.includes('--processes') ? [] : ['--threads', '1'];
  const args = ['--redis', url, '--queue', queue, '--tasks', fixture('contract/jobs.mjs'), ...size, ...flags];
  const options = { env: { ...process.env, ...env } };
  const { child, output, ended, printed } = watched(process.execPath, [CLI, 'worker', ...args], options);
  const exited = ended.then(({ code }) => code);
  const serving = printed(/Serving/);
  serving.catch(() => {});
  const kill = async () => {
    child.kill('SIGKILL');
    await exited;
  };
  return { child, output, printed, exited, serving, kill };
}

/** A worker that is serving, and is killed when the test ends. */
export async function workerForTest(...args: Parameters<typeof spawnWorker>) {
  const worker = spawnWorker(...args);
  onTestFinished(worker.kill);
  await worker.serving;
  return worker;
}

/** The status and the text of `/healthz`, for a worker that has `--port`. */
export async function healthOf(worker: ReturnType<typeof spawnWorker>) {
  const response = await fetch(`${await worker.printed(/http:\S+/)}/healthz`);
  return `${response.status} ${await response.text()}`;
}

/** An executor that is stopped when the test ends, and must then have every task accounted for. */
export function executorForTest(
  connection: RedisConnection,
  name: string,
  options: Partial<DistributedExecutorOptions> = {},
) {
  return stoppedAfterTest(new DistributedExecutor({ name, connection, ...options }));
}
