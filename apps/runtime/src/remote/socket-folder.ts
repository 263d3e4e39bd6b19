// The processes of one service find each other as the JVM's `jps` finds JVMs: each listens on a socket in a folder that
// only its user can enter. Nothing depends on the primary, which under pm2 is not the application's code.
import cluster from 'node:cluster';
import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, readlinkSync, renameSync, rm, writeFileSync } from 'node:fs';
import { hostname, tmpdir } from 'node:os';
import { join } from 'node:path';
import { makePrivateFolder } from '../private-files.js';
import { processName } from '../processes/names.js';
import type { Address } from './link.js';
import { GONE } from './peers.js';
import { environment } from './pm2.js';

/** The path of a socket is at most 103 bytes on macOS, and its name takes up to 26. */
const LONGEST_FOLDER = 77;
const SOCKET = /^(\w+)-(\d+)\.sock$/;
/** The note of a clean exit has its time in its name. */
const EXIT_NOTE = /^(\w+)-\d+-(\d+)\.exited$/;

function digest(value: unknown, length: number): string {
  return createHash('sha256').update(JSON.stringify(value)).digest('hex').slice(0, length);
}

/** Whether this process is part of a cluster, or an instance of a pm2 application. */
export function isManaged(): boolean {
  return cluster.isWorker || Object.keys(cluster.workers ?? {}).length > 0 || environment().pm_id !== undefined;
}

/** What all processes of this service, and no others, have in common. */
function service(): unknown {
  const { pm_id, PM2_HOME, namespace, name, pm_cwd, pm_exec_path } = environment();
  // The name is not enough: by default it is that of the script, such as `index` or `npm`.
  if (pm_id !== undefined) return [PM2_HOME, namespace, name, pm_cwd, pm_exec_path];
  return cluster.isWorker ? process.ppid : process.pid;
}

/** What process ids are relative to. Containers may share a temporary folder and a host name, as in a pod, but not this. */
function pidSpace(): unknown {
  try {
    return [hostname(), readlinkSync('/proc/self/ns/pid')];
  } catch {
    return hostname();
  }
}

function exists(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

/** The sockets of the monitors of this service that have the same `identity`. */
export class SocketFolder {
  readonly ownPath: string;
  /** Every user can read the path that a socket was bound to. So it is bound here, which tells nothing, and then moved. */
  readonly pathToBind: string;
  readonly #folder: string;
  readonly #group: string;
  /** The notes that have been read, and are still there. */
  #read = new Set<string>();

  constructor(identity: unknown) {
    const folderName = `forkline-${process.getuid?.()}-${digest(pidSpace(), 6)}`;
    this.#group = digest([service(), identity], 12);
    const folder = join(tmpdir(), folderName);
    this.#folder = Buffer.byteLength(folder) <= LONGEST_FOLDER ? folder : join('/tmp', folderName);
    this.ownPath = join(this.#folder, `${this.#group}-${process.pid}.sock`);
    this.pathToBind = join(this.#folder, `new-${process.pid}.sock`);
  }

  /** Leaves the siblings a last word. A process that exits has no time to wait until they ask. */
  noteExit(text: string): void {
    const path = join(this.#folder, `${this.#group}-${process.pid}-${Date.now()}.exited`);
    writeFileSync(`${path}.new`, text, { mode: 0o600 });
    renameSync(`${path}.new`, path);
  }

  /** The last words that siblings have left since the call before. It also removes old ones, of any service. */
  exitNotes(): string[] {
    const notes = readdirSync(this.#folder).flatMap((file) => {
      const [, group, at] = EXIT_NOTE.exec(file) ?? [];
      return group ? [{ path: join(this.#folder, file), group, at: Number(at) }] : [];
    });
    const own: string[] = [];
    for (const { path, group, at } of notes.sort((a, b) => b.at - a.at)) {
      if (at < Date.now() - GONE.mostMs || (group === this.#group && own.length >= GONE.most)) rm(path, () => {});
      else if (group === this.#group) own.push(path);
    }
    const unread = own.filter((path) => !this.#read.has(path));
    this.#read = new Set(own);
    return unread.flatMap((path) => {
      try {
        return readFileSync(path, 'utf8');
      } catch {
        // Another process has just removed it.
        return [];
      }
    });
  }

  /** The other monitors. It also removes the sockets that dead processes have left, of any service. */
  siblings(): Address[] {
    if (!process.getuid) throw new Error('This system has no Unix sockets');
    makePrivateFolder(this.#folder);
    return readdirSync(this.#folder).flatMap((file): Address[] => {
      const [, group, pid] = SOCKET.exec(file) ?? [];
      const socketPath = join(this.#folder, file);
      if (!group || Number(pid) === process.pid) return [];
      const remove = (): void => rm(socketPath, () => {});
      if (!exists(Number(pid))) {
        remove();
        return [];
      }
      const label = processName({ hostname: hostname(), pid: Number(pid) });
      if (group !== this.#group) return [];
      // The pid of a dead process may have gone to another.
      return [{ label, secure: false, basePath: '', options: { socketPath }, onRefused: remove }];
    });
  }
}
