// Finds a stall that no stack can: a long native call, such as JSON.parse, that is the last thing its callback does.
import type { Profiler } from 'node:inspector';
import { now } from '@forkline/core/support';
import type { StackFrameView } from '@forkline/facts';
import type { Site } from './expressions.js';
import { locate } from './stack.js';
import type { ThreadSession } from './thread-session.js';

const SAMPLE_MICROSECONDS = 5_000;

/** Two readings of `now()`. */
export interface Span {
  readonly from: number;
  readonly to: number;
}

/** The stack that most samples between the two times have, which are microseconds on the profile's own clock. */
function commonestStack(profile: Profiler.Profile, from: number, to: number): Site[] {
  const { nodes, samples = [], timeDeltas = [] } = profile;
  const counts = new Map<number, number>();
  let at = profile.startTime;
  for (const [index, id] of samples.entries()) {
    at += timeDeltas[index];
    if (at >= from && at <= to) counts.set(id, (counts.get(id) ?? 0) + 1);
  }
  const count = ({ id, callFrame }: Profiler.ProfileNode): number =>
    callFrame.functionName.startsWith('(') ? 0 : (counts.get(id) ?? 0);
  const parents = new Map(nodes.flatMap((node) => (node.children ?? []).map((child) => [child, node])));
  const top = nodes.reduce((most, node) => (count(node) > count(most) ? node : most));
  const sites: Site[] = [];
  for (let node = top; parents.has(node.id); node = parents.get(node.id) as Profiler.ProfileNode) {
    const { functionName, url, lineNumber, columnNumber } = node.callFrame;
    const [hottest] = node === top ? (node.positionTicks ?? []).sort((a, b) => b.ticks - a.ticks) : [];
    // A source map knows no position before the first token of a line, so the end of the line stands for it.
    sites.push({
      functionName,
      url,
      line: hottest?.line ?? lineNumber + 1,
      column: hottest ? 2 ** 16 : columnNumber + 1,
    });
  }
  return sites;
}

/** Profiles the monitor's own thread until `stall` is known, and gives where that was spent. */
export async function profileStall(thread: ThreadSession, stall: Promise<Span | undefined>): Promise<StackFrameView[]> {
  await thread.call('Profiler.enable');
  await thread.call('Profiler.setSamplingInterval', { interval: SAMPLE_MICROSECONDS });
  await thread.call('Profiler.start');
  const span = await stall;
  const stoppedAt = now();
  const { profile } = await thread.call<Profiler.StopReturnType>('Profiler.stop');
  if (!span) return [];
  const onItsClock = (at: number): number => profile.endTime - (stoppedAt - at) * 1_000;
  const frames = await locate(thread, commonestStack(profile, onItsClock(span.from), onItsClock(span.to)));
  return frames.map((frame) => ({ ...frame, column: 0 }));
}
