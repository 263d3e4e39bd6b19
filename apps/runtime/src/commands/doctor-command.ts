import { Command, InvalidArgumentError } from 'commander';

export interface DoctorFlags {
  baseline?: string;
  for?: number;
  json?: boolean;
  record?: string;
}

/** Status 1 means a warning, so a mistake in the command must not give that. */
const CANNOT_WATCH = 2;
const UNIT_MS: Record<string, number> = { ms: 1, s: 1e3, sec: 1e3, m: 6e4, min: 6e4, h: 36e5 };
const LONGEST_MS = 7 * 24 * UNIT_MS.h;

/** A bare number is milliseconds, as everywhere in Forkline. Few of those are surely a forgotten unit. */
function duration(text: string): number {
  const [, amount, unit] = /^(\d+(?:\.\d+)?) ?(ms|s|sec|m|min|h)?$/.exec(text.trim().toLowerCase()) ?? [];
  const ms = Number(amount) * UNIT_MS[unit ?? 'ms'];
  if (ms >= UNIT_MS.s && ms <= LONGEST_MS) return ms;
  throw new InvalidArgumentError('It must be a time from 1s to 168h with its unit, such as 30s, 5m or 1h.');
}

const EXAMPLES = `
Examples:
  forkline doctor -- node app.js        until it ends, or until Ctrl-C
  forkline doctor --for 30s -- npm start
  forkline doctor ./recording
  forkline doctor ./after --baseline ./before

The exit status is 0 for no warning, 1 for a warning or a regression, and 2 if the program failed
or could not be watched.`;

export function doctorCommand(): Command {
  return new Command('doctor')
    .description('run any Node program unchanged, or read a recording, and say what is wrong with it')
    .usage('[options] -- <command...>\n       forkline doctor [options] <dir-or-file>')
    .argument('<target...>', 'after --, the command that starts the program; or else a recording')
    .option('--for <duration>', 'stop the program after this long, such as 30s or 5m', duration)
    .option('--json', "print one JSON object, and send the program's output to stderr")
    .option('--record <dir>', 'keep the recording there, for forkline open')
    .option('--baseline <dir-or-file>', 'also report each task that got slower or fails more than in this recording')
    .addHelpText('after', EXAMPLES)
    .exitOverride(({ exitCode }) => process.exit(exitCode && CANNOT_WATCH))
    .action(async (target: string[], flags: DoctorFlags) => {
      const { doctor } = await import('../doctor/doctor.js');
      // npx and some shells drop the two dashes.
      const isCommand = process.argv.includes('--') || target.length > 1;
      process.exitCode = await doctor(isCommand ? target : target[0], flags).catch((error: Error) => {
        console.error(error.message);
        return CANNOT_WATCH;
      });
    });
}
