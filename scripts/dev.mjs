// Serves the dashboard from `next dev`, in front of a real runtime with the demo load.
// `--port` is the page's port; other flags go to `forkline serve`.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer, request } from 'node:http';
import { createInterface } from 'node:readline';
import { parseArgs } from 'node:util';

process.env.NEXT_TELEMETRY_DISABLED = '1';
const RUNTIME_ROUTES = /^\/(trpc\/|metrics|healthz|trace\.json|recording\.jsonl)/;
const { values } = parseArgs({ strict: false, options: { port: { type: 'string', default: '3000' } } });

const runtime = spawn(process.execPath, ['dist/cli.js', 'serve', '--demo', ...process.argv.slice(2), '--port', '0'], {
  stdio: ['ignore', 'pipe', 'inherit'],
});
runtime.on('exit', (code) => process.exit(code ?? 0));
process.on('exit', () => runtime.kill());
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit());

const runtimeUrl = await new Promise((resolve) => {
  createInterface(runtime.stdout).on('line', (line) => {
    const url = /^Forkline is at (\S+)/.exec(line)?.[1];
    if (url) resolve(new URL(url));
    else console.log(line);
  });
});

/** Host and Origin pass unchanged, so the runtime guards this port as it does its own. */
function forward(incoming, outgoing) {
  const { url: path, method, headers } = incoming;
  const forwarded = request(runtimeUrl, { path, method, headers }, (reply) => {
    reply.pipe(outgoing.writeHead(reply.statusCode, reply.headers));
  });
  forwarded.on('error', () => outgoing.destroy());
  outgoing.on('close', () => forwarded.destroy());
  incoming.pipe(forwarded);
}

const server = createServer().listen(Number(values.port), '127.0.0.1');
await once(server, 'listening').catch(({ message }) => {
  console.error(`${message}. Choose another: npm run dev -- --port N`);
  process.exit(1);
});
const { port } = server.address();

const { default: next } = await import('next');
const pages = next({ dev: true, dir: 'apps/web', hostname: '127.0.0.1', port, httpServer: server });
await pages.prepare();
const render = pages.getRequestHandler();
server.on('request', (incoming, outgoing) =>
  (RUNTIME_ROUTES.test(incoming.url) ? forward : render)(incoming, outgoing),
);
console.log(
  `The dashboard is at http://127.0.0.1:${port}/${runtimeUrl.hash} and follows changes to apps/web and packages/ui.`,
);
