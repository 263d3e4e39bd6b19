import { OPEN_RESOURCES, type OpenResources } from './expressions.js';
import type { ThreadSession } from './thread-session.js';

const MOST_NAMED = 5;

const KINDS: [pattern: RegExp, noun: string][] = [
  [/^Timeout$/, 'timer'],
  [/^(?:FSReq|FileHandle)/, 'file operation'],
  [/^(?:GetAddrInfo|GetNameInfo|Query)/, 'DNS look-up'],
  [/^(?:Connect|TCPConnect|PipeConnect)Wrap$/, 'connection attempt'],
  [/^TCPServerWrap$/, 'listening server'],
  [/^PipeWrap$/, 'pipe'],
  [/^UDPWrap$/, 'UDP socket'],
];

const some = (count: number, noun: string): string => (count === 1 ? `a ${noun}` : `${count} ${noun}s`);

/** What the thread has open that could wake one of its tasks, in words. */
export async function pendingOn(thread: ThreadSession, isOurs: boolean, isChild: boolean): Promise<string[]> {
  const { kinds, peers, programs } = await thread.evaluate<OpenResources>(OPEN_RESOURCES);
  // One timer is the pool's own, which measures the heap.
  if (isOurs && kinds.includes('Timeout')) kinds.splice(kinds.indexOf('Timeout'), 1);
  // So is the pipe that brings a child its tasks.
  if (isChild && kinds.includes('PipeWrap')) kinds.splice(kinds.indexOf('PipeWrap'), 1);
  const named = (names: string[], phrase: (count: number, name: string) => string): string[] =>
    [...new Set(names)].slice(0, MOST_NAMED).map((name) => phrase(names.filter((it) => it === name).length, name));
  return [
    ...named(peers, (count, peer) => `${some(count, 'socket')} to ${peer}`),
    ...named(programs, (count, program) => `${some(count, 'run')} of ${program}`),
    ...named(
      kinds.flatMap((kind) => KINDS.find(([pattern]) => pattern.test(kind))?.[1] ?? []),
      some,
    ),
  ];
}
