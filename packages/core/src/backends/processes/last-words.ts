const KEPT_BYTES = 16 * 1024;
const SHOWN = { lines: 24, characters: 3000 };
/** The stack of Node itself, which an abort prints after the line that says why. */
const NATIVE_FRAME = /^\s*(?:\d+: 0x[\da-f]+|-+ Native stack trace -+$|$)/i;
const OUT_OF_MEMORY = /out of memory|Fatal JavaScript invalid size|invalid array length|std::bad_alloc/i;

const MEANINGS: Partial<Record<NodeJS.Signals, string>> = {
  SIGSEGV: 'a segmentation fault',
  SIGBUS: 'a bad access to memory',
  SIGABRT: 'an abort',
  SIGILL: 'an illegal instruction',
  SIGTRAP: 'a failed check in native code',
  SIGFPE: 'an arithmetic fault',
  SIGKILL: 'a kill from outside the pool, as by the system when memory runs out',
};

/** The end of a child's stderr. */
export class LastWords {
  #bytes = Buffer.alloc(0);

  add(bytes: Buffer): void {
    this.#bytes = Buffer.concat([this.#bytes, bytes.subarray(-KEPT_BYTES)]).subarray(-KEPT_BYTES);
  }

  get text(): string {
    const lines = this.#bytes.toString().split(/\r?\n/);
    return lines
      .filter((line) => !NATIVE_FRAME.test(line))
      .slice(-SHOWN.lines)
      .join('\n')
      .slice(-SHOWN.characters);
  }

  /** Why a child got `signal`, in words. */
  explain(signal: NodeJS.Signals): string {
    const isOwn = signal === 'SIGABRT' || signal === 'SIGTRAP' || signal === 'SIGILL';
    if (isOwn && OUT_OF_MEMORY.test(this.text)) return `it ran out of memory or allocated too much at once (${signal})`;
    return `it got ${signal}${MEANINGS[signal] ? `, ${MEANINGS[signal]}` : ''}`;
  }
}
