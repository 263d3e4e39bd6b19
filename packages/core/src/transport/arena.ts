const BLOCK_SHIFT = 10;

/** Hands out runs of one-kilobyte blocks of some memory. One thread does all the allocating, so it needs no locks. */
export class Arena {
  readonly #start: number;
  readonly #used: Uint8Array;
  #usedBlocks = 0;
  #cursor = 0;
  /** No run of this many blocks is free. It saves a search until something is freed. */
  #tooMany = Infinity;

  constructor(start: number, bytes: number) {
    this.#start = start;
    this.#used = new Uint8Array(bytes >> BLOCK_SHIFT);
  }

  get freeBytes(): number {
    return (this.#used.length - this.#usedBlocks) << BLOCK_SHIFT;
  }

  /** The offset of `bytes` free bytes, or -1. */
  allocate(bytes: number): number {
    const blocks = ((bytes - 1) >> BLOCK_SHIFT) + 1;
    if (blocks >= this.#tooMany) return -1;
    // Starting over keeps a light load within a few warm pages.
    let first = this.#usedBlocks === 0 && blocks <= this.#used.length ? 0 : this.#findRun(this.#cursor, blocks);
    if (first < 0) first = this.#findRun(0, blocks);
    if (first < 0) {
      this.#tooMany = blocks;
      return -1;
    }
    this.#cursor = first + blocks;
    for (let block = first; block < first + blocks; block++) this.#used[block] = 1;
    this.#usedBlocks += blocks;
    return this.#start + (first << BLOCK_SHIFT);
  }

  free(offset: number, bytes: number): void {
    const end = offset - this.#start + bytes;
    for (let block = (offset - this.#start) >> BLOCK_SHIFT; block << BLOCK_SHIFT < end; block++) {
      this.#used[block] = 0;
      this.#usedBlocks--;
    }
    this.#tooMany = Infinity;
  }

  #findRun(from: number, blocks: number): number {
    for (let block = from, run = 0; block < this.#used.length; block++) {
      run = this.#used[block] ? 0 : run + 1;
      if (run === blocks) return block + 1 - blocks;
    }
    return -1;
  }
}
