// The doctor has every Node process and thread below it `--require` this file, so it loads next to nothing.
import type { Cluster } from 'node:cluster';
import { createRequire } from 'node:module';
import { isMainThread } from 'node:worker_threads';
import { isLauncher, isPoolChild, ownProgram } from '../launchers.js';
import { ORDERS, type Orders } from './orders.js';

/** Tools that a start script or a load test runs beside the program. They keep their main thread busy by design. */
const TOOL = /\/(?:node_modules|\.?bin)\/(?:typescript|tsc|esbuild|webpack|rollup|autocannon|artillery)(?:\/|$)/;

function isWatched({ watchedAbove }: Orders): boolean {
  if (isLauncher() || TOOL.test(ownProgram()) || isPoolChild()) return false;
  // What the program forks is there to compute in its place, but for the workers of a cluster.
  const isForked = watchedAbove === process.ppid && process.send !== undefined;
  return !isForked || (process.getBuiltinModule('node:cluster') as unknown as Cluster).isWorker;
}

if (isMainThread && process.env[ORDERS]) {
  try {
    const orders: Orders = JSON.parse(process.env[ORDERS]);
    // At once, as the program's first statement may make a thread, or never return.
    if (isWatched(orders)) (createRequire(orders.agent)(orders.agent) as typeof import('./agent.js')).watch(orders);
  } catch (error) {
    console.error(`forkline doctor cannot watch process ${process.pid}: ${(error as Error).message}`);
  }
}
