// The entry point of a child's second thread, which goes on while a task holds the first. It loads little, as every child starts one.
import { Socket } from 'node:net';
import { workerData } from 'node:worker_threads';
import { killOwnTree } from '../../support/process-tree.js';
import { Fd, type FromWatchdog } from '../../transport/pipes/messages.js';

const EVERY_MS = { usage: 500, limit: 10 };

const { maxRssBytes } = workerData as { maxRssBytes: number };
const pool = new Socket({ fd: Fd.Watchdog });

/** A pool that has stopped reading gets only the latest figures, later. */
function tellUsage(): void {
  if (pool.writableLength > 0) return;
  const { user, system } = process.cpuUsage();
  const usage: FromWatchdog = { type: 'usage', rssBytes: process.memoryUsage.rss(), cpuMs: (user + system) / 1000 };
  pool.write(`${JSON.stringify(usage)}\n`);
}

function checkLimit(): void {
  const rssBytes = process.memoryUsage.rss();
  if (rssBytes <= maxRssBytes) return;
  pool.write(`${JSON.stringify({ type: 'overgrown', rssBytes } satisfies FromWatchdog)}\n`);
  killOwnTree();
}

// The system closes the other end however the parent dies.
pool.on('error', killOwnTree).on('end', killOwnTree).resume();
tellUsage();
setInterval(tellUsage, EVERY_MS.usage);
if (maxRssBytes < Infinity) setInterval(checkLimit, EVERY_MS.limit);
