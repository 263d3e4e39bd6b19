import { writeSync } from 'node:fs';
import { killOwnTree } from '../../support/process-tree.js';
import { FrameWriter } from '../../transport/pipes/frames.js';
import { Fd, type FromChild, type FromChildTask } from '../../transport/pipes/messages.js';

function writeAll(bytes: Uint8Array): void {
  try {
    for (let at = 0; at < bytes.length; ) at += writeSync(Fd.Up, bytes, at, bytes.length - at);
  } catch {
    // The parent has gone.
    killOwnTree();
  }
}

/** The child's way to its pool. Nothing waits in it, as the next task may hold the thread or be its end. */
export class Uplink extends FrameWriter {
  constructor() {
    super(writeAll);
  }

  post(message: FromChild): void {
    this.message(0, message);
    this.flush();
  }

  note(ticket: number, note: FromChildTask): void {
    this.message(ticket, note);
    this.flush();
  }
}
