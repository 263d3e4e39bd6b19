import { type ExecutorService, taskModule } from '@forkline/core';
import { createExecutor } from '../config/executor-kinds.js';
import { loadConfig } from '../config/load.js';
import { startSchedule } from '../config/schedules.js';
import { openMonitor } from '../monitor.js';
import { settingsOf, sharedOptionsIn } from '../options.js';
import { startTracing } from '../otlp.js';
import { drain } from './drain.js';
import type { ServeFlags } from './serve-command.js';
import { stopSignals } from './signals.js';

/** Runs executors and a monitor until a signal comes. Resolves to the exit code. */
export async function serve(flags: ServeFlags): Promise<number> {
  const config = loadConfig(flags.config);
  const settings = settingsOf({
    ...sharedOptionsIn(config),
    ...sharedOptionsIn(flags),
    token: flags.token || undefined,
    controls: config.controls,
    workloads: [...config.tasks.map(({ file, name }) => taskModule(file, { name })), ...(flags.tasks ?? [])],
  });
  // First, so that the monitor does not report the loading of the SDK as a blocked main thread.
  const tracing = await startTracing();
  const monitor = await openMonitor(settings, { processMetrics: true });

  const executors: ExecutorService[] = [];
  for (const [index, executor] of config.executors.entries()) {
    executors.push(await config.at(['executors', index], () => createExecutor(executor)));
  }
  for (const [index, schedule] of config.schedules.entries()) {
    await config.at(['schedules', index], () => startSchedule(schedule, executors, monitor.catalog));
  }
  if (flags.demo) monitor.runtime.demo.start();

  const { stop, hurry } = stopSignals();
  console.log(`Forkline is at ${monitor.url}`);
  await stop;
  monitor.runtime.demo.stop();
  const drained = await drain(executors, config.drainMs, hurry);
  await Promise.race([monitor.close().then(() => tracing.shutdown()), hurry]);
  return drained ? 0 : 1;
}
