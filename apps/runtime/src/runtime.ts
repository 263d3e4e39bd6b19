import { randomUUID } from 'node:crypto';
import { guarded, observe } from '@forkline/core/backend';
import type { Services } from './api/context.js';
import { Health } from './health/health.js';
import type { HealthThresholds } from './health/thresholds.js';
import { ProcessWatch } from './history/process-watch.js';
import { Recorder } from './history/recorder.js';
import { TICK_MS } from './history/series.js';
import { epochMs } from './history/times.js';
import { latencyView, seriesView } from './services/charts.js';
import { chromeTrace } from './services/chrome-trace.js';
import { Executors, executorView } from './services/executors.js';
import { Feed } from './services/feed.js';
import { Schedules } from './services/schedules.js';
import { Tasks } from './services/tasks.js';
import { Threads } from './services/threads.js';
import { timelineView } from './services/timeline.js';
import type { Catalog } from './workloads/catalog.js';
import { Demo } from './workloads/demo.js';
import { Runs } from './workloads/runs.js';
import { Scenarios } from './workloads/scenarios.js';

/** All of a monitor but its HTTP server. */
export interface Runtime extends Services {
  readonly bootId: string;
  readonly startedAt: number;
  /** Stops observing, and stops whatever was started through the API. */
  close(): Promise<void>;
}

export function startRuntime(catalog: Catalog, thresholds: HealthThresholds, keepValues: boolean): Runtime {
  const bootId = randomUUID();
  const recorder = new Recorder(keepValues);
  const watch = new ProcessWatch(thresholds.blockedMs);
  const health = new Health(recorder, watch, thresholds);
  const runs = new Runs(recorder, catalog);
  const demo = new Demo(recorder, catalog, runs);
  const scenarios = new Scenarios(recorder, catalog, runs);
  const schedules = new Schedules(recorder, catalog);
  const feed = new Feed(() => ({
    bootId,
    at: epochMs(),
    health: health.view(),
    process: watch.view(),
    executors: recorder.live().map(executorView),
    runs: runs.fresh(),
    demo: demo.running,
  }));

  const unobserve = observe(recorder);
  // Each part reads what the ones before it have just brought up to date.
  const tick = (): void => {
    for (const part of [recorder, watch, health, feed]) guarded('The monitor', () => part.tick());
  };
  const timer = setInterval(tick, TICK_MS).unref();
  health.tick();

  return {
    bootId,
    startedAt: epochMs(),
    executors: new Executors(recorder),
    history: {
      series: (query) => seriesView(recorder.get(query.executor), query),
      latency: (query) => latencyView(recorder.select(query.executor), query),
      timeline: (query) => timelineView(recorder.get(query.executor), query),
      chromeTrace: (executor) => chromeTrace(recorder.select(executor)),
    },
    tasks: new Tasks(recorder, keepValues),
    threads: new Threads(recorder),
    schedules,
    catalog,
    runs,
    scenarios,
    demo,
    health,
    feed,
    async close() {
      clearInterval(timer);
      for (const part of [feed, watch, schedules, runs]) part.close();
      demo.stop();
      unobserve();
      await scenarios.close();
    },
  };
}
