import type { ProcessHistory } from '@forkline/history';
import { Gauge, type Registry } from 'prom-client';

/** What the alert rules need to know of a process, with or without executors. */
export function registerHealth(registers: Registry[], history: ProcessHistory): void {
  new Gauge({
    name: 'forkline_warning',
    help: '1 while a warning stands. The name is that of its executor, and empty for one about the process.',
    labelNames: ['rule', 'severity', 'name'],
    registers,
    collect() {
      this.reset();
      for (const { isOver, rule, severity, executor } of history.incidents.all()) {
        if (!isOver) this.set({ rule, severity, name: executor ?? '' }, 1);
      }
    },
  });
  const { release, startedAt } = history.snapshot.info;
  new Gauge({
    name: 'forkline_start_time_seconds',
    help: "When the process's monitor started, with the release of the application.",
    labelNames: ['release'],
    registers,
  }).set({ release: release ?? '' }, Math.round(startedAt) / 1_000);
}
