import { readSync } from 'node:fs';
import type { Socket } from 'node:net';

const CHUNK_BYTES = 64 * 1024;
/** More than a pipe holds, so a child that never stops writing cannot keep the reader. */
const MOST_CHUNKS = 16;

let scratch: Buffer | undefined;

/** A pipe from a child, which can also be read without a turn of the event loop. */
export class Inlet {
  readonly #socket: Socket & { _handle?: { fd?: number } | null };
  readonly #take: (bytes: Buffer) => void;

  /** `take` must copy the bytes that it keeps. `afterEvent` follows those that came by the event loop. */
  constructor(socket: Socket, take: (bytes: Buffer) => void, afterEvent?: () => void) {
    this.#socket = socket;
    this.#take = take;
    socket.on('data', (bytes: Buffer) => {
      take(bytes);
      // More is likely to wait, and Node would make a new buffer for each part.
      if (bytes.length === CHUNK_BYTES) this.readNow();
      afterEvent?.();
    });
  }

  /** Takes what is waiting. On Windows a pipe has no descriptor, and this does nothing. */
  readNow(): void {
    const fd = this.#socket._handle?.fd ?? -1;
    scratch ??= Buffer.allocUnsafeSlow(CHUNK_BYTES);
    for (let left = MOST_CHUNKS, length = CHUNK_BYTES; fd >= 0 && left > 0 && length === CHUNK_BYTES; left--) {
      try {
        length = readSync(fd, scratch, 0, CHUNK_BYTES, null);
      } catch {
        // Nothing is waiting.
        return;
      }
      if (length > 0) this.#take(scratch.subarray(0, length));
    }
  }
}
