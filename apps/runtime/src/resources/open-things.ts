import { readdirSync, readFileSync } from 'node:fs';
import { Socket } from 'node:net';
import type { OpenThings } from '@forkline/facts';

type Connection = Socket & { server?: object | null };

/** The most descriptors that the process may have open. */
export function descriptorLimit(): number | null {
  try {
    return Number(/^Max open files +(\d+)/m.exec(readFileSync('/proc/self/limits', 'utf8'))?.[1]) || null;
  } catch {
    return null;
  }
}

function countDescriptors(limit: number | null): number | null {
  try {
    return readdirSync('/dev/fd').length;
  } catch (error) {
    return (error as NodeJS.ErrnoException).code === 'EMFILE' ? limit : null;
  }
}

/** It takes about a microsecond for each thing. */
export function countOpenThings(limit: number | null): OpenThings {
  const kinds = process.getActiveResourcesInfo();
  const count = (...names: string[]): number => kinds.filter((kind) => names.includes(kind)).length;
  const handles = (process as { _getActiveHandles?(): unknown[] })._getActiveHandles?.() ?? [];
  const connections = handles.filter(
    (handle): handle is Connection =>
      handle instanceof Socket && (handle.connecting || handle.remotePort !== undefined),
  );
  const accepted = connections.filter(({ server, readableEnded }) => server && !readableEnded);
  const ownPorts = new Set(connections.map((socket) => (socket.server ? undefined : socket.localPort)));
  const ownClients = accepted.filter(({ remotePort }) => ownPorts.has(remotePort)).length;
  return {
    descriptors: countDescriptors(limit),
    clients: accepted.length - ownClients,
    sockets: connections.length - accepted.length,
    ownClients,
    processes: count('ProcessWrap'),
    timers: count('Timeout'),
    lookups: count('GetAddrInfoReqWrap', 'GetNameInfoReqWrap'),
  };
}
