// Memory for frames. V8 collects the whole heap for each few dozen megabytes of new buffers, so large ones are used again.
import { Region, wordsFor } from '../codec/format.js';

export const LEAST_SPARE_BYTES = 128 * 1024;
const MOST_SPARES = 16;

/** Oldest first. A collection takes those that nothing has needed since. */
let spares: WeakRef<Region>[] = [];

/** At least `bytes` of memory, which may hold anything. */
export function takeMemory(bytes: number): Region {
  for (let at = bytes < LEAST_SPARE_BYTES ? -1 : spares.length - 1; at >= 0; at--) {
    const spare = spares[at].deref();
    if (!spare || spare.bytes.length < bytes || spare.bytes.length > 2 * bytes) continue;
    spares.splice(at, 1);
    return spare;
  }
  return new Region(Buffer.allocUnsafeSlow(4 * wordsFor(bytes)).buffer);
}

/** Nothing may read the memory afterwards. */
export function giveBack(memory: Region): void {
  spares = [...spares.slice(1 - MOST_SPARES), new WeakRef(memory)];
}
