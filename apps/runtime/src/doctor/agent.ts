// Runs inside a watched process: a monitor with stacks on, which serves nothing and records to disk.
import { renameSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setInterval } from 'node:timers';
import { guarded } from '@forkline/core/support';
import type { ProcessHistory } from '@forkline/history';
import { settingsOf } from '../options.js';
import { SocketFolder } from '../remote/socket-folder.js';
import { startRuntime } from '../runtime.js';
import { sum } from '../services/sums.js';
import { Catalog } from '../workloads/catalog.js';
import { ORDERS, type Orders, type Pulse } from './orders.js';

const PULSE_EVERY_MS = 1_000;

function pulseOf(history: ProcessHistory, { watchedAbove }: Orders): Pulse {
  return {
    bootId: history.snapshot.info.bootId,
    at: history.snapshot.at,
    watchedAbove,
    tasks: sum(history.all(), ({ snapshot: { stats } }) => stats.succeeded + stats.failed + stats.cancelled),
    warnings: history.warnings.map(({ title, executor }) => (executor ? `${title} in "${executor}"` : title)),
  };
}

export function watch(orders: Orders): void {
  const settings = settingsOf({ auth: false, captureStacks: true, record: orders.recordDir });
  const { local } = startRuntime(new Catalog([]), settings, { folder: new SocketFolder(orders.pulseDir) });
  process.env[ORDERS] = JSON.stringify({ ...orders, watchedAbove: process.pid } satisfies Orders);
  // Before the recorder's last write, which then has the verdict on the program's last moments.
  process.prependListener('exit', () => guarded('The doctor', () => local.tick()));

  const path = join(orders.pulseDir, String(process.pid));
  const beat = (): void => {
    writeFileSync(`${path}.new`, JSON.stringify(pulseOf(local.history, orders)));
    renameSync(`${path}.new`, path);
  };
  beat();
  setInterval(() => guarded('The doctor', beat), PULSE_EVERY_MS).unref();
}
