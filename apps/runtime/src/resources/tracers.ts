// For each kind of thing, the way to hear of one as it is made, and to tell later whether it is still there.
import { AsyncResource, createHook, executionAsyncResource } from 'node:async_hooks';
import type { ChildProcess } from 'node:child_process';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import type { Worker } from 'node:worker_threads';
import { observe } from '@forkline/core/observe';
import { now } from '@forkline/core/support';
import type { TraceKind } from '@forkline/facts';
import type { Site } from '../inspect/expressions.js';
import { type PoolCall, sharesOfPool, threadPoolSize } from './thread-pool.js';

export interface Made extends Partial<PoolCall> {
  readonly sites: Site[];
  /** Asked at the end of the trace. */
  counts(): boolean;
  /** How much it says for its place, where nothing was timed. */
  readonly weight?: number;
  readonly example?: string;
  readonly endsAfterMs?: number | null;
}

export interface Notebook {
  /** The present stack, unless the trace takes no more. */
  stack(): Site[] | undefined;
  add(thing: Made): void;
}

interface Tracer {
  stop(): void;
  /** Where things are not all worth the same. */
  shares?(things: Made[], until: number): number[];
}

function note(notebook: Notebook, thing: Omit<Made, 'sites'>): void {
  const sites = notebook.stack();
  if (sites) notebook.add({ ...thing, sites });
}

function onResource<Resource>(init: (type: string, resource: Resource) => void): Tracer {
  const hook = createHook({ init: (_id, type, _trigger, resource) => init(type, resource as Resource) }).enable();
  return { stop: () => hook.disable() };
}

function onChannel<Message>(name: string, hear: (message: Message) => void): Tracer {
  const listener = (message: unknown): void => hear(message as Message);
  subscribe(name, listener);
  return { stop: () => unsubscribe(name, listener) };
}

const handles = (notebook: Notebook, ...types: string[]): Tracer =>
  onResource<{ fd: number }>((type, handle) => {
    if (types.includes(type)) note(notebook, { counts: () => handle.fd >= 0 });
  });

type Timer = NodeJS.Timeout & { _destroyed: boolean; _repeat: number | null; _idleTimeout: number };

const timers = (notebook: Notebook): Tracer =>
  onResource<Timer>((type, timer) => {
    if (type !== 'Timeout') return;
    const endsAfterMs = timer._repeat ? null : timer._idleTimeout;
    note(notebook, { endsAfterMs, counts: () => !timer._destroyed && timer.hasRef() });
  });

function executors(notebook: Notebook): Tracer {
  const ended = new WeakSet<object>();
  let isNew = false;
  const stop = observe({
    executorAdded: (executor) => isNew && note(notebook, { counts: () => !ended.has(executor) }),
    executorEnded: (executor) => ended.add(executor),
  });
  isNew = true;
  return { stop };
}

type FileCall = (...args: unknown[]) => unknown;
type FileRequest = { oncomplete(error: unknown, fd: number): void };

/** `openSync` makes no async resource. Every way of opening a file goes through these three, however it was imported. */
function files(notebook: Notebook): Tracer {
  type Binding = Record<'open' | 'openFileHandle' | 'close', FileCall>;
  const binding = (process as unknown as { binding(name: 'fs'): Binding }).binding('fs');
  const { open, openFileHandle, close } = binding;
  const opened = new Map<unknown, Site[]>();
  // A stream opens its file a tick after it was made.
  const beforeTick = new WeakMap<object, Site[]>();
  const ticks = onResource<{ callback?: FileCall }>((type, tick) => {
    if (type === 'TickObject' && tick.callback?.name === 'constructNT') beforeTick.set(tick, notebook.stack() ?? []);
  });
  const stack = (): Site[] | undefined => beforeTick.get(executionAsyncResource()) ?? notebook.stack();
  binding.open = (...args) => {
    const fd = open.apply(binding, args);
    const sites = stack();
    if (!sites) return fd;
    const keep = (given: unknown): void => {
      opened.set(given, sites);
      notebook.add({ sites, example: String(args[0]), counts: () => opened.get(given) === sites });
    };
    const request = args[3] as FileRequest | undefined;
    if (!request) keep(fd);
    else {
      const { oncomplete } = request;
      request.oncomplete = (error, given) => {
        if (!error) keep(given);
        oncomplete.call(request, error, given);
      };
    }
    return fd;
  };
  binding.openFileHandle = (...args) => {
    const opening = openFileHandle.apply(binding, args) as Promise<{ fd: number }> | undefined;
    const sites = stack();
    const keep = (file: { fd: number }): void =>
      sites && notebook.add({ sites, example: String(args[0]), counts: () => file.fd >= 0 });
    opening?.then?.(keep, () => {});
    return opening;
  };
  binding.close = (...args) => {
    opened.delete(args[0]);
    return close.apply(binding, args);
  };
  const others = handles(notebook, 'TCPWRAP', 'UDPWRAP', 'PIPEWRAP');
  return {
    stop() {
      Object.assign(binding, { open, openFileHandle, close });
      ticks.stop();
      others.stop();
    },
  };
}

const LOOKUP = /^GET(?:ADDR|NAME)INFOREQWRAP$/;
const FILE_CALL = /^(?:FSREQ|FILEHANDLECLOSEREQ)/;
/** Node's names have no small letters, but for a few of its own in JavaScript. The rest are the work of addons. */
const COMPUTATION = /^(?!HTTP)[A-Z\d]+REQUEST$|^ZLIB$|^(?!Timeout$|Immediate$|TickObject$|Microtask$).*[a-z]/;
/** Where no call has ended, one that computes is more likely to hold the pool than the file calls behind it. */
const FILE_WEIGHT = 0.01;

function poolCalls(notebook: Notebook, isWanted: (type: string) => boolean, size: number): Tracer {
  const underWay = new Map<number, PoolCall>();
  const hook = createHook({
    init(id, type, _trigger, resource: { ondone?: unknown }) {
      const sites = isWanted(type) && !(resource instanceof AsyncResource) ? notebook.stack() : undefined;
      if (!sites) return;
      const isFile = FILE_CALL.test(type);
      // Synchronous crypto and zlib calls make such a resource too, which never calls back.
      const counts = (): boolean => isFile || LOOKUP.test(type) || call.endedAt < Infinity || !!resource.ondone;
      const call = { sites, madeAt: now(), endedAt: Infinity, weight: isFile ? FILE_WEIGHT : 1, counts };
      underWay.set(id, call);
      notebook.add(call);
    },
    before(id) {
      const call = underWay.get(id);
      if (call && underWay.delete(id)) call.endedAt = now();
    },
  }).enable();
  return { stop: () => hook.disable(), shares: (calls, until) => sharesOfPool(calls as PoolCall[], size, until) };
}

export const TRACERS: Record<TraceKind, (notebook: Notebook) => Tracer> = {
  executors,
  threads: (notebook) =>
    onChannel<{ worker: Worker }>('worker_threads', ({ worker }) =>
      note(notebook, { counts: () => worker.threadId !== -1 }),
    ),
  starts: (notebook) => onChannel('worker_threads', () => note(notebook, { counts: () => true })),
  processes: (notebook) =>
    onChannel<{ process: ChildProcess }>('child_process', ({ process: child }) =>
      note(notebook, { counts: () => child.exitCode === null && child.signalCode === null }),
    ),
  sockets: (notebook) => handles(notebook, 'TCPWRAP'),
  descriptors: files,
  timers,
  'pool-calls': (notebook) =>
    poolCalls(
      notebook,
      (type) => FILE_CALL.test(type) || LOOKUP.test(type) || COMPUTATION.test(type),
      threadPoolSize(),
    ),
  lookups: (notebook) => poolCalls(notebook, (type) => LOOKUP.test(type), Math.ceil(threadPoolSize() / 2)),
};
