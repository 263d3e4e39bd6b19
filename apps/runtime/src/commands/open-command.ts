import { Command, Option } from 'commander';
import { type AccessFlags, noAuthFlag, portNumber, tokenFlag } from './flags.js';

export interface OpenFlags extends AccessFlags {
  port: number;
  host?: string;
  basePath?: string;
}

export function openCommand(): Command {
  return new Command('open')
    .description('show a recording on the dashboard')
    .argument('<dir-or-file>', 'the folder of the option record, or a file that was downloaded from the page')
    .addOption(new Option('--port <number>', 'the port').argParser(portNumber).default(0, 'any free one'))
    .option('--host <address>', 'the address (default: 127.0.0.1)')
    .option('--base-path <path>', 'serve everything under this path')
    .addOption(tokenFlag())
    .addOption(noAuthFlag())
    .action(async (path: string, flags: OpenFlags) => {
      // Loaded here, so that --help and the other commands start without the server.
      const { open } = await import('./open.js');
      process.exit(await open(path, flags));
    });
}
