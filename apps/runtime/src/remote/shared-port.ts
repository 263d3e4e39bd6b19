// Workers of a cluster share a port by themselves. They cannot share it with their primary, and nor can the processes
// of pm2's fork mode. One of those then listens and shows the others, which take over if it ends.
import type { Server } from 'node:http';
import { setTimeout as delay } from 'node:timers/promises';
import { listen } from '../http/server.js';
import { isManaged, type SocketFolder } from './socket-folder.js';

/** A sibling that has just taken the port has yet to open its socket. */
const SEARCH = { times: 20, everyMs: 100 };
const RETRY_MS = 1_000;

/** Whether `error`, from listening, means only that another process of this service came first. */
export async function isHeldBySibling(error: unknown, folder: SocketFolder): Promise<boolean> {
  if ((error as NodeJS.ErrnoException).code !== 'EADDRINUSE' || !isManaged()) return false;
  try {
    for (let left = SEARCH.times; left > 0; left--) {
      if (folder.siblings().length > 0) return true;
      await delay(SEARCH.everyMs);
    }
  } catch {
    // With no folder there are no siblings, and the port is the error to report.
  }
  return false;
}

/** Tries for the port until it is free, and gives `serve` the server. Returns a function that stops trying. */
export function takeOver(
  address: { host: string; port: number },
  keepsAlive: boolean,
  serve: (server: Server) => void,
): () => void {
  let isStopped = false;
  const timer = setTimeout(async () => {
    const server = await listen(address.host, address.port).catch(() => undefined);
    if (isStopped) server?.close();
    else if (server) serve(server);
    else timer.refresh();
  }, RETRY_MS);
  if (!keepsAlive) timer.unref();
  return () => {
    isStopped = true;
    clearTimeout(timer);
  };
}
