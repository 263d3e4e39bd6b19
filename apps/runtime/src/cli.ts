#!/usr/bin/env node
import { Command } from 'commander';
import { doctorCommand } from './commands/doctor-command.js';
import { openCommand } from './commands/open-command.js';
import { serveCommand } from './commands/serve-command.js';
import { tokenCommand } from './commands/token-command.js';
import { workerCommand } from './commands/worker-command.js';
import { packageVersion } from './version.js';

const program = new Command('forkline')
  .description('Thread pools, schedules and fork/join for Node.js, with a live dashboard')
  .version(packageVersion());
program.addCommand(doctorCommand());
program.addCommand(serveCommand());
program.addCommand(workerCommand());
program.addCommand(openCommand());
program.addCommand(tokenCommand());

program.parseAsync().catch((error: unknown) => {
  console.error(error instanceof Error ? error.message : error);
  process.exit(1);
});
