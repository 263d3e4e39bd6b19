import { Command } from 'commander';
import { type AccessFlags, noAuthFlag, portNumber, tokenFlag } from './flags.js';

export interface ServeFlags extends AccessFlags {
  port?: number;
  host?: string;
  basePath?: string;
  tasks?: string[];
  config?: string;
  demo?: boolean;
  record?: string;
  watch?: string[];
}

export function serveCommand(): Command {
  return new Command('serve')
    .description('run executors, with the dashboard, the API and metrics on one port')
    .option('--port <number>', 'the port, or 0 for any free one (default: 7400)', portNumber)
    .option('--host <address>', 'the address (default: 127.0.0.1)')
    .option('--base-path <path>', 'serve everything under this path, such as /admin/forkline')
    .addOption(tokenFlag())
    .addOption(noAuthFlag())
    .option('--tasks <file...>', 'task modules whose exports the page may run')
    .option('--config <file>', 'a JSON file of executors, task modules and schedules')
    .option('--record <dir>', 'keep history in this folder, for forkline open')
    .option('--watch <url...>', 'show these monitors, and every address of their names')
    .option('--demo', 'start a light load of real tasks, which the page can stop')
    .action(async (flags: ServeFlags) => {
      // Loaded here, so that --help and the other commands start without the server.
      const { serve } = await import('./serve.js');
      process.exit(await serve(flags));
    });
}
