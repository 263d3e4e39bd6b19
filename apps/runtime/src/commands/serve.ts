import { type ExecutorService, taskModule } from '@forkline/core';
import { createExecutor, DEFAULT_EXECUTORS } from '../config/executor-kinds.js';
import { loadConfig } from '../config/load.js';
import { startSchedules } from '../config/schedules.js';
import { watchUrl } from '../config/watch.js';
import { openMonitor } from '../monitor.js';
import { settingsOf, sharedOptionsIn } from '../options.js';
import { startTracing } from '../otlp.js';
import { drain } from './drain.js';
import { accessIn } from './flags.js';
import type { ServeFlags } from './serve-command.js';
import { stopSignals } from './signals.js';

function watchFlag(text: string): string {
  const { data, error } = watchUrl.safeParse(text);
  // The text is not repeated, since it may hold a password.
  if (error) throw new Error(`A value of --watch is wrong. ${error.issues[0].message}.`);
  return data;
}

/** Runs executors and a monitor until a signal comes. Resolves to the exit code. */
export async function serve(flags: ServeFlags): Promise<number> {
  const config = loadConfig(flags.config);
  const settings = settingsOf({
    ...sharedOptionsIn(config),
    ...sharedOptionsIn(flags),
    record: flags.record === undefined ? config.record : { ...config.record, dir: flags.record },
    ...accessIn(flags, config.auth),
    controls: config.controls,
    workloads: [...config.tasks.map(({ file, name }) => taskModule(file, { name })), ...(flags.tasks ?? [])],
  });
  const watchToken = process.env.FORKLINE_WATCH_TOKEN?.trim() || undefined;
  const watch = {
    urls: [...config.watch, ...(flags.watch ?? []).map(watchFlag)],
    token: watchToken ?? settings.token,
    isTokenMade: watchToken === undefined && settings.isTokenMade,
  };
  // First, so that the monitor does not report the loading of the SDK as a blocked main thread.
  const tracing = await startTracing();
  const monitor = await openMonitor(settings, { processMetrics: true, watch });

  const executors: ExecutorService[] = [];
  const wanted = config.executors ?? (watch.urls.length > 0 ? [] : DEFAULT_EXECUTORS);
  for (const [index, executor] of wanted.entries()) {
    executors.push(await config.at(['executors', index], () => createExecutor(executor)));
  }
  await startSchedules(config, executors, monitor.catalog);
  if (flags.demo) monitor.demo.start();

  const { stop, hurry } = stopSignals();
  console.log(`Forkline is at ${monitor.printedUrl}`);
  await stop;
  monitor.demo.stop();
  const drained = await drain(executors, config.drainMs, hurry);
  await Promise.race([monitor.close().then(() => tracing.shutdown()), hurry]);
  return drained ? 0 : 1;
}
