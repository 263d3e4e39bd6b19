// The entry point of a child of a process pool. Tasks run on this, its main thread.
import '../../common.js';
import { Socket } from 'node:net';
import { Worker } from 'node:worker_threads';
import { performanceClock } from '../../support/clock.js';
import { GcWatch } from '../../support/gc-watch.js';
import { packageFile } from '../../support/package-file.js';
import { killOwnTree } from '../../support/process-tree.js';
import { decode } from '../../transport/codec/decoder.js';
import { enrolPoolThread } from '../../transport/ended-threads.js';
import { FrameReader, Kind } from '../../transport/pipes/frames.js';
import { ChildLedger } from '../../transport/pipes/ledger.js';
import { Fd, type ProcessBoot, type ToChild } from '../../transport/pipes/messages.js';
import { threadHost } from '../host-line.js';
import { live } from '../life.js';
import { actAsTerminal } from '../output.js';
import { ChildLoop } from './child-loop.js';
import { Uplink } from './uplink.js';

// It must run none of the application's preloads.
const watchdog = new Worker(packageFile('process-watchdog.cjs'), { execArgv: [], env: {}, name: 'forkline-watchdog' });
watchdog.unref();

/** The pool reads stderr, for the error of a task that crashes. Node would hold back what the pipe has no room for. */
function prepareStderr({ terminals }: ProcessBoot): void {
  (process.stderr as { _handle?: { setBlocking?(isBlocking: boolean): void } })._handle?.setBlocking?.(true);
  process.stderr.unref?.();
  if (terminals.stderr) actAsTerminal(process.stderr, terminals.stderr);
}

function start(boot: ProcessBoot): ChildLoop {
  prepareStderr(boot);
  enrolPoolThread();
  if (boot.workerData !== undefined) {
    Object.assign(process.getBuiltinModule('node:worker_threads'), { workerData: boot.workerData });
    process.getBuiltinModule('node:module').syncBuiltinESMExports();
  }
  const uplink = new Uplink();
  const loop = new ChildLoop({ uplink, watchdog, ledger: new ChildLedger(Fd.Ledger, boot.tasksPerThread) }, boot);
  let gc: GcWatch | undefined;
  threadHost.line = loop.host;
  void live({
    hooks: boot,
    metrics: loop.metrics,
    oldGenerationMb: boot.oldGenerationMb,
    post: (message) => uplink.post(message),
    setHeap(heap) {
      gc ??= new GcWatch();
      uplink.post({ type: 'figures', heap, loopIdleMs: performanceClock().nodeTiming.idleTime, gcMs: gc.ms });
    },
    work: () => loop.run(),
  });
  return loop;
}

const reader = new FrameReader();
let loop: ChildLoop | undefined;

function receive(length: number, buffer: Uint8Array): boolean {
  reader.push(buffer.subarray(0, length));
  for (let frame = reader.next(); frame; frame = reader.next()) {
    const message = frame.kind === Kind.Message ? (decode(frame.region, frame.valueAt) as ToChild) : undefined;
    if (message === undefined) loop?.waiting.push(frame);
    else if (message.type === 'boot') loop = start(message);
    else loop?.receive(frame.ticket, message);
  }
  loop?.resume();
  return true;
}

// A process manager may send this to the whole tree. The parent decides when the work ends.
process.on('SIGINT', () => {});
const onread = { buffer: Buffer.allocUnsafeSlow(256 * 1024), callback: receive };
const options = { fd: Fd.Down, writable: false, onread };
new Socket(options).on('error', killOwnTree).on('end', killOwnTree).resume();
