// Only a worker thread needs this: a process can be killed together with its group.
import type { ChildProcess, SpawnOptions } from 'node:child_process';
import { subscribe } from 'node:diagnostics_channel';
import type { EventEmitter } from 'node:events';
import type { ChildMessage } from '../transport/messages.js';
import { Order } from '../transport/thread-memory.js';
import type { Thread } from './thread.js';

/** Node announces a child before it calls this method, which gives the child its pid. */
type Unstarted = ChildProcess & { spawn(options: SpawnOptions): unknown };

function follow({ link, memory }: Thread, child: ChildProcess, pid: number, isDetached: boolean): void {
  const tell = (state: ChildMessage['state']): void => link.post({ type: 'child', pid, state });
  tell('running');
  // The pool kills the children just before the thread. A task must not take that for the end of their work.
  for (const emitter of [child, ...child.stdio].filter(Boolean) as EventEmitter[]) {
    const { emit } = emitter;
    emitter.emit = (...event) => {
      if (emitter === child && event[0] === 'exit') tell('ended');
      return memory.order === Order.Halt || emit.apply(emitter, event);
    };
  }
  if (!isDetached) return;
  const { unref } = child;
  child.unref = () => {
    tell('released');
    unref.call(child);
  };
}

/** Tells the pool of each process that this thread starts, at once, as the thread may never yield again. */
export function reportChildren(thread: Thread): void {
  subscribe('child_process', (message) => {
    const child = (message as { process: Unstarted }).process;
    const { spawn } = child;
    child.spawn = (options) => {
      const result = spawn.call(child, options);
      if (child.pid !== undefined) follow(thread, child, child.pid, options.detached === true);
      return result;
    };
  });
}
