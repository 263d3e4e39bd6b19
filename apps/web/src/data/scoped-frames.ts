import { client } from './api';
import { type Listener, RETRY_MS } from './stream';
import type { Scope } from './url';

/**
 * Asks for the frames of one process or one moment, until the function that it returns is called. Tabs with different
 * scopes could not share a stream, so these hold no connection open.
 */
export function pollFrames(scope: Scope, { onFrame, onBreak }: Listener): () => void {
  let timer: number | undefined;
  let stopped = false;

  async function poll(): Promise<void> {
    try {
      const frame = await client.frame.query(scope);
      if (stopped) return;
      if (!frame.recording) timer = window.setTimeout(poll, frame.intervalMs);
      onFrame(frame);
    } catch (error) {
      if (stopped) return;
      timer = window.setTimeout(poll, RETRY_MS);
      onBreak(error);
    }
  }
  void poll();

  return () => {
    stopped = true;
    clearTimeout(timer);
  };
}
