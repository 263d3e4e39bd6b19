// Starts the built product and a browser, for the browser tests, the dashboard's benchmark and its screenshot.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { createTRPCClient, httpLink } from '@trpc/client';
import { requireProgram } from './programs.mjs';

export const CLI = fileURLToPath(new URL('../dist/cli.js', import.meta.url));

/** How to launch Chromium. Undefined, after one line that says so, if there is none. */
export function launchOptions(find = requireProgram) {
  const executablePath = find('chromium');
  const args = [
    '--disable-gpu',
    '--disable-quic',
    '--no-first-run',
    '--disable-background-networking',
    '--disable-component-update',
    '--disable-sync',
  ];
  return executablePath ? { executablePath, args } : undefined;
}

/** Starts Node with `args`. Its monitors make no token. `kill` resolves once it has gone. */
export function runNode(args) {
  const env = { ...process.env, FORKLINE_TOKEN: '', FORKLINE_AUTH: 'false' };
  const child = spawn(process.execPath, args, { env, stdio: ['ignore', 'pipe', 'inherit'] });
  const exited = once(child, 'exit');
  const kill = async () => {
    child.kill('SIGKILL');
    await exited;
  };
  return { child, kill };
}

/** Runs a Node program that prints the URL of its monitor. */
export async function startRuntime(args) {
  const { child, kill } = runNode(args);
  for await (const line of createInterface(child.stdout)) {
    const url = /http:\/\/[\d.]+:\d+/.exec(line)?.[0];
    if (!url) continue;
    child.stdout.resume();
    return { url, child, kill, api: createTRPCClient({ links: [httpLink({ url: `${url}/trpc` })] }) };
  }
  throw new Error(`${args.join(' ')} ended without serving. Has "npm run build" been run?`);
}

/** Runs `forkline serve` on a free port, unless the flags name one. */
export const serve = (...flags) => startRuntime([CLI, 'serve', '--port', '0', ...flags]);
