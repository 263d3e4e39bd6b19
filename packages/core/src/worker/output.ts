import type { Terminals } from '../transport/messages.js';
import type { Link } from './link.js';

/** What code calls once it has seen `isTTY`. Node's versions need only `write` and the size. */
const TERMINAL_METHODS = [
  'getColorDepth',
  'hasColors',
  'getWindowSize',
  'cursorTo',
  'moveCursor',
  'clearLine',
  'clearScreenDown',
] as const;

export function actAsTerminal(stream: NodeJS.WriteStream, size: object): void {
  const { prototype } = process.getBuiltinModule('node:tty').WriteStream;
  const methods = Object.fromEntries(TERMINAL_METHODS.map((name) => [name, prototype[name]]));
  Object.assign(stream, size, methods, { isTTY: true });
}

/**
 * Sends what this thread prints to the main thread at once. Node's own streams hold each write back until the last one
 * has been acknowledged, which takes a turn of the event loop: a task that hangs would lose its last lines.
 */
export function forwardOutput(link: Link, terminals: Terminals): void {
  for (const stream of ['stdout', 'stderr'] as const) {
    if (terminals[stream]) actAsTerminal(process[stream], terminals[stream]);
    process[stream]._writev = (chunks, done) => {
      for (const { chunk, encoding } of chunks) link.post({ type: 'output', stream, chunk, encoding });
      link.hasSpoken = true;
      done();
    };
  }
}
