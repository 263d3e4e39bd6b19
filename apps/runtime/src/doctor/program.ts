// Runs the command that the doctor was given, and ends it.
import { type ChildProcess, spawn } from 'node:child_process';
import { once } from 'node:events';
import { setTimeout as delay } from 'node:timers/promises';
import { isatty } from 'node:tty';
import { now, packageFile } from '@forkline/core/support';
import { ORDERS, type Orders, type Pulse } from './orders.js';
import { Progress } from './progress.js';
import { Pulses, signal } from './pulses.js';

const LOOK_EVERY_MS = 100;
/** How long a program has to end before it is killed. A main thread that hangs runs no handler. */
const GRACE_MS = 5_000;
/** Under npx, one Ctrl-C arrives twice: from the terminal, and passed on by npm. */
const ECHO_MS = 500;
const STOPPING = ['SIGINT', 'SIGTERM'] as const;
const PASSED_ON = ['SIGHUP', 'SIGQUIT', 'SIGUSR2'] as const;

export interface Ending {
  command: string[];
  exitCode: number | null;
  signal: string | null;
  /** What ended it, unless it ended by itself. */
  stoppedBy: 'time' | 'signal' | null;
}

export interface RunOptions extends Pick<Orders, 'recordDir' | 'pulseDir'> {
  forMs: number | undefined;
  /** Whether the doctor needs the standard output for itself. */
  keepsStdout: boolean;
}

async function start(command: string[], { recordDir, pulseDir, keepsStdout }: RunOptions): Promise<ChildProcess> {
  const orders: Orders = { agent: packageFile('doctor-agent.cjs'), recordDir, pulseDir };
  const preload = `--require ${JSON.stringify(packageFile('doctor-preload.cjs'))}`;
  const child = spawn(command[0], command.slice(1), {
    env: {
      ...process.env,
      [ORDERS]: JSON.stringify(orders),
      NODE_OPTIONS: `${preload} ${process.env.NODE_OPTIONS ?? ''}`.trim(),
    },
    stdio: ['inherit', keepsStdout ? process.stderr : 'inherit', 'inherit'],
  });
  await once(child, 'spawn').catch((cause: NodeJS.ErrnoException) => {
    const hint = /\.[cm]?[jt]s$/.test(command[0]) ? ` Try: forkline doctor -- node ${command.join(' ')}` : '';
    const reason = { ENOENT: 'there is no such command', EACCES: 'it is not executable' }[cause.code ?? ''];
    throw new Error(`Cannot run ${command[0]}: ${reason ?? cause.message}.${hint}`, { cause });
  });
  return child;
}

/** Resolves once the command and every watched process have ended, with the `bootId` of each of those. */
export async function runProgram(command: string[], options: RunOptions): Promise<Ending & { bootIds: string[] }> {
  const pulses = new Pulses(options.pulseDir);
  const child = await start(command, options);
  const progress = new Progress(options.forMs);
  const startedAt = now();
  const isRunning = (): boolean => child.exitCode === null && child.signalCode === null;
  const commandPids = (): number[] => (isRunning() ? [child.pid as number] : []);

  /** The program itself and not its launcher, as a shell passes nothing on. A primary sees to its own workers. */
  function addressees(alive: Map<number, Pulse>): number[] {
    const topmost = [...alive].flatMap(([pid, { watchedAbove = 0 }]) => (alive.has(watchedAbove) ? [] : pid));
    return topmost.length > 0 ? topmost : commandPids();
  }

  let stop: { at: number; killAt: number; by: Ending['stoppedBy']; signal: NodeJS.Signals } | undefined;
  const signalled = new Set<number>();
  function beginStop(by: Ending['stoppedBy'], name: NodeJS.Signals): void {
    if (stop && now() - stop.at > ECHO_MS) stop.killAt = 0;
    stop ??= { at: now(), killAt: now() + GRACE_MS, by, signal: name };
    // A terminal gives its Ctrl-C to all of them.
    if (name === 'SIGINT' && isatty(0)) for (const pid of pulses.read().keys()) signalled.add(pid);
  }
  for (const name of STOPPING) process.on(name, () => beginStop('signal', name));
  for (const name of PASSED_ON) process.on(name, () => addressees(pulses.read()).map((pid) => signal(pid, name)));

  for (let alive = pulses.read(); isRunning() || alive.size > 0; alive = pulses.read()) {
    if (!stop && !isRunning()) beginStop(null, 'SIGTERM');
    if (!stop && now() - startedAt >= (options.forMs ?? Infinity)) beginStop('time', 'SIGTERM');
    if (!stop) progress.update(now() - startedAt, [...alive.values()], [...pulses.all.values()]);
    else if (now() >= stop.killAt) for (const pid of [...alive.keys(), ...commandPids()]) signal(pid, 'SIGKILL');
    else for (const pid of addressees(alive)) if (!signalled.has(pid) && signalled.add(pid)) signal(pid, stop.signal);
    await delay(LOOK_EVERY_MS);
  }
  const { exitCode, signalCode } = child;
  return { command, exitCode, signal: signalCode, stoppedBy: stop?.by ?? null, bootIds: [...pulses.all.keys()] };
}
