// Finds the code that makes things, by taking a stack wherever the main thread makes one, for a few seconds.
import { setTimeout as delay } from 'node:timers/promises';
import { runInThisContext, Script } from 'node:vm';
import { now } from '@forkline/core/support';
import { keptFrames, type Origin, type TraceKind } from '@forkline/facts';
import { CALL_SITES, EVALUATION_URL, type Site } from '../inspect/expressions.js';
import { isRuntime } from '../inspect/places.js';
import { stackOf } from '../inspect/stack.js';
import { type Made, type Notebook, TRACERS } from './tracers.js';

/** A trace takes no more stacks than this, which cost some 50 ms. */
const MOST_STACKS = 1_000;

const ownThread = { evaluate: async <T>(source: string): Promise<T> => runInThisContext(source) };

/** The innermost frame of the application's, or else of a dependency's. */
function placeOf(sites: Site[]): string {
  const outside = sites.filter(({ url }) => !isRuntime(url) && url !== EVALUATION_URL);
  const site = outside.find(({ url }) => !url.includes('node_modules')) ?? outside[0];
  return site ? `${site.url}:${site.line}` : '';
}

async function originOf(made: Made[], shares: number[]): Promise<Origin | null> {
  const places = new Map<string, { latest: Made; share: number; count: number }>();
  for (const [index, latest] of made.entries()) {
    const place = placeOf(latest.sites);
    const { share = 0, count = 0 } = places.get(place) ?? {};
    if (place) places.set(place, { latest, share: share + shares[index], count: count + (latest.weight ?? 1) });
  }
  const [top] = [...places.values()].sort((a, b) => b.share - a.share || b.count - a.count);
  if (!top) return null;
  const frames = await stackOf(ownThread, top.latest.sites);
  // The innermost frames are the tracer's own.
  const first = frames.findIndex(({ shortUrl }) => !shortUrl.startsWith('forkline/'));
  const { example = null, endsAfterMs = null } = top.latest;
  return { frames: keptFrames(frames.slice(first)), share: top.share, example, endsAfterMs };
}

/** Monitors share a trace, as two that overlap could not both put back what they have wrapped. */
const underWay = new Map<TraceKind, Promise<Origin | null>>();

export function trace(kind: TraceKind, durationMs: number, signal: AbortSignal): Promise<Origin | null> {
  const origin = underWay.get(kind) ?? traceNow(kind, durationMs, signal).finally(() => underWay.delete(kind));
  underWay.set(kind, origin);
  return origin;
}

/**
 * Notes what is made in the first half of `durationMs`, so that what is short-lived has ended by the time it is judged.
 * The tracers slow the thread, so they run only once a rule suspects something.
 */
async function traceNow(kind: TraceKind, durationMs: number, signal: AbortSignal): Promise<Origin | null> {
  const script = new Script(CALL_SITES, { filename: EVALUATION_URL });
  const made: Made[] = [];
  const takesUntil = now() + durationMs / 2;
  let stacksLeft = MOST_STACKS;
  let lastStackAt = 0;
  const notebook: Notebook = {
    stack() {
      if (stacksLeft <= 0 || now() > takesUntil) return undefined;
      stacksLeft--;
      lastStackAt = now();
      try {
        return script.runInThisContext();
      } catch {
        // The stack is nearly full, or `Error` is frozen. An error in a hook would end the process.
        return undefined;
      }
    },
    add: (thing) => void made.push(thing),
  };
  // The timer comes first, so that it is not traced itself.
  const over = delay(durationMs, undefined, { ref: false, signal });
  over.catch(() => {});
  const tracer = TRACERS[kind](notebook);
  await over.finally(tracer.stop);
  const left = made.filter(({ counts }) => counts());
  const lastEndAt = Math.max(lastStackAt, ...left.map(({ endedAt = 0 }) => (endedAt < Infinity ? endedAt : 0)));
  return originOf(left, tracer.shares?.(left, lastEndAt) ?? left.map(() => 1 / left.length));
}
