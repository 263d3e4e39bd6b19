import { Command, Option } from 'commander';
import { type AccessFlags, noAuthFlag, portNumber, tokenFlag, wholeNumber } from './flags.js';

export interface WorkerFlags extends AccessFlags {
  redis: string;
  queue: string;
  tasks: string[];
  workloads?: boolean;
  prefix: string;
  threads?: number;
  processes?: number;
  maxRssMb?: number;
  tasksPerThread?: number;
  forkJoin?: boolean;
  heapMb?: number;
  lockMs: number;
  drainMs: number;
  connectTimeoutMs: number;
  port?: number;
  host?: string;
  record?: string;
}

const DAY_MS = 86_400_000;

export function workerCommand(): Command {
  return new Command('worker')
    .summary("run a DistributedExecutor's tasks from Redis")
    .description(
      "Runs a DistributedExecutor's tasks from Redis on a local pool. Delivery is at least once, so tasks must be " +
        'safe to repeat. It needs the packages bullmq and ioredis.',
    )
    .addOption(
      new Option('--redis <url>', 'where Redis is: a URL such as redis://host:6379, or ioredis options as JSON')
        .env('FORKLINE_REDIS_URL')
        .makeOptionMandatory(),
    )
    .requiredOption('--queue <name>', "the executor's name")
    .requiredOption('--tasks <file...>', 'the task modules to serve, each as FILE or NAME=FILE')
    .option('--workloads', "also serve the dashboard's built-in test workloads")
    .option('--prefix <text>', 'the start of every Redis key', 'bull')
    .option('--threads <number>', 'the size of the pool (default: the usable cores)', wholeNumber(1, 512))
    .addOption(
      new Option('--processes <number>', 'use this many child processes, so that a crash costs only its job')
        .argParser(wholeNumber(1, 512))
        .conflicts(['threads', 'forkJoin']),
    )
    .option(
      '--max-rss-mb <number>',
      "with --processes: the limit of each one's resident memory",
      wholeNumber(16, 1_048_576),
    )
    .option('--tasks-per-thread <number>', 'async tasks on each thread at once (default: 1)', wholeNumber(1, 4096))
    .addOption(new Option('--fork-join', 'use a fork/join pool, for tasks that fork').conflicts('tasksPerThread'))
    .option('--heap-mb <number>', "the limit of each thread's heap", wholeNumber(16, 1_048_576))
    .option('--lock-ms <number>', 'how long a silent worker keeps its jobs', wholeNumber(200, DAY_MS), 15_000)
    .option('--drain-ms <number>', 'how long running tasks get after SIGTERM', wholeNumber(0, DAY_MS), 20_000)
    .option('--connect-timeout-ms <number>', 'how long to wait for Redis at the start', wholeNumber(1, DAY_MS), 10_000)
    .option('--port <number>', "serve this pool's read-only dashboard and metrics", portNumber)
    .option('--host <address>', 'the address for --port (default: 127.0.0.1)')
    .addOption(tokenFlag())
    .addOption(noAuthFlag())
    .option('--record <dir>', "keep this pool's history in this folder, for forkline open")
    .action(async (flags: WorkerFlags) => {
      // Loaded here, so that --help and the other commands work without BullMQ.
      const { work } = await import('./worker.js');
      process.exit(await work(flags));
    });
}
