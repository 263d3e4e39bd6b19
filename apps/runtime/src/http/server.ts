import { once } from 'node:events';
import { createServer, type Server } from 'node:http';

const MOST_CONNECTIONS = 512;

const LISTEN_PROBLEMS: Record<string, string> = {
  EADDRINUSE: 'the port is in use. Choose another port, or 0 for any free one',
  EACCES: 'that is not permitted. Choose a port above 1023',
  EADDRNOTAVAIL: 'this machine has no such address',
  ENOTFOUND: 'that name is unknown',
};

/** A server that listens, and has yet to be given its handler. */
export async function listen(host: string, port: number): Promise<Server> {
  const server = createServer({ headersTimeout: 20_000, requestTimeout: 30_000 });
  server.maxConnections = MOST_CONNECTIONS;
  try {
    await once(server.listen(port, host), 'listening');
    // A connection that cannot be accepted, as for want of file descriptors, must not end the application.
    return server.on('error', () => {});
  } catch (cause) {
    const { code = '', message } = cause as NodeJS.ErrnoException;
    const error = new Error(`Cannot listen on ${host}:${port}: ${LISTEN_PROBLEMS[code] ?? message}.`, { cause });
    throw Object.assign(error, { code });
  }
}

export async function stopListening(server: Server): Promise<void> {
  const closed = once(server.close(), 'close');
  server.closeAllConnections();
  await closed;
}
