import { openRecording } from '../monitor.js';
import { settingsOf } from '../options.js';
import { readRecording } from '../recording/read.js';
import { accessIn } from './flags.js';
import type { OpenFlags } from './open-command.js';
import { stopSignals } from './signals.js';

/** Serves a recording until a signal comes. Resolves to the exit code. */
export async function open(path: string, flags: OpenFlags): Promise<number> {
  const settings = settingsOf({ ...flags, ...accessIn(flags) });
  const recording = await readRecording(path);
  const monitor = await openRecording(recording, settings);
  for (const problem of recording.problems()) console.error(problem);
  const { stop } = stopSignals();
  console.log(`The recording is at ${monitor.printedUrl}`);
  await stop;
  await monitor.close();
  return 0;
}
