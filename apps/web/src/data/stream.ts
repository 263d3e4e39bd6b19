// The live subscription, shared by the tabs of a browser, which allows them six connections to a host in all.
//
// A tab that holds a stream passes each frame on to the others. It gives its stream up as soon as it hears from a tab
// that ranks before it, and opens one again when that tab says goodbye or falls silent. So no tab depends on another,
// and one stream is left. A Web Lock would be simpler, but a page has none over plain HTTP.
import type { Frame } from '@forkline/runtime/views/index';
import { BASE_PATH, client } from './api';

/** How overdue another tab's frame may be before this one asks the runtime itself. */
const RELAY_PATIENCE_MS = 1000;
export const RETRY_MS = 1000;
/** A stream that has run this long is opened again with no word, since a monitor ends streams to check their sessions. */
const SOUND_MS = 10_000;

/** No frame means that the sender has lost its stream, or is leaving. */
interface Message {
  rank: number;
  frame?: Frame;
}

export interface Listener {
  onFrame(frame: Frame): void;
  /** Frames have stopped or were refused. They are asked for again by themselves. */
  onBreak(error?: unknown): void;
}

/** Gives `listener` every frame, until the function that it returns is called. */
export function followStream({ onFrame, onBreak }: Listener): () => void {
  const tabs = new BroadcastChannel(`forkline frames ${BASE_PATH}`);
  // The oldest first, so that a new tab disturbs nobody.
  const rank = Date.now() + Math.random();
  let subscription: { unsubscribe(): void } | undefined;
  let timer: number | undefined;
  let firstFrameAt = Infinity;

  const tell = (frame?: Frame): void => tabs.postMessage({ rank, frame } satisfies Message);

  function disconnect(): void {
    clearTimeout(timer);
    const ended = subscription;
    subscription = undefined;
    ended?.unsubscribe();
  }

  function connectIn(ms: number): void {
    disconnect();
    timer = window.setTimeout(connect, ms);
  }

  function broken(): void {
    if (!subscription) return;
    const wasSound = performance.now() - firstFrameAt > SOUND_MS;
    connectIn(wasSound ? 0 : RETRY_MS);
    if (wasSound) return;
    tell();
    onBreak();
  }

  function connect(): void {
    firstFrameAt = Infinity;
    subscription = client.live.subscribe(undefined, {
      onData(frame) {
        firstFrameAt = Math.min(firstFrameAt, performance.now());
        tell(frame);
        onFrame(frame);
      },
      onError: broken,
      onComplete: broken,
      onConnectionStateChange: ({ error }) => error && broken(),
    });
  }

  tabs.onmessage = ({ data }: MessageEvent<Message>) => {
    if (!subscription || (data.frame && data.rank < rank)) {
      connectIn(data.frame ? data.frame.intervalMs + RELAY_PATIENCE_MS : 0);
    }
    if (data.frame) onFrame(data.frame);
  };
  connect();

  return () => {
    if (subscription) tell();
    disconnect();
    tabs.close();
  };
}
