import { guarded } from '@forkline/core/backend';
import { TICK_MS } from '@forkline/history';
import type { Services } from './api/context.js';
import { LocalProcess } from './local/local-process.js';
import { epochMs } from './local/times.js';
import type { CommonSettings } from './options.js';
import { type Processes, Scope } from './processes/scope.js';
import { Feed } from './services/feed.js';
import { frameOf, healthView } from './services/frame.js';
import { servicesOver } from './services/services.js';
import type { HealthView } from './views/index.js';
import type { Catalog } from './workloads/catalog.js';
import type { Demo } from './workloads/demo.js';

/** All of a monitor but its HTTP server. */
export interface Runtime extends Services {
  readonly bootId: string;
  readonly startedAt: number;
  readonly demo: Demo;
  /** As of the last tick. It waits for no other process. */
  health(): HealthView;
  /** Stops observing, and stops whatever was started through the API. */
  close(): Promise<void>;
}

export function startRuntime(catalog: Catalog, settings: CommonSettings): Runtime {
  const local = new LocalProcess(catalog, settings);
  const { bootId, startedAt } = local.history.snapshot.info;
  const processes: Processes = {
    refresh: async () => local.refresh(),
    moment: () => ({ at: epochMs(), members: [local], several: false, warnings: [], recording: null }),
  };
  const everything = (): Scope => new Scope(processes.moment(undefined), {});
  const feed = new Feed(() => frameOf(everything(), bootId));
  const timer = setInterval(() => {
    for (const part of [local, feed]) guarded('The monitor', () => part.tick());
  }, TICK_MS).unref();
  return {
    ...servicesOver(processes, feed, bootId),
    bootId,
    startedAt,
    demo: local.demo,
    health: () => healthView(everything()),
    async close() {
      clearInterval(timer);
      feed.close();
      await local.close();
    },
  };
}
