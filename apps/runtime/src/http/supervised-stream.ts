import { setTimeout as delay } from 'node:timers/promises';

const ASK_EVERY_MS = 2_000;

/**
 * Passes on a stream of events while `isAllowed` says so, and for at most `lastsMs`. It then ends with no closing
 * event, so that its client connects again, and is judged as any new request is.
 */
export function supervised(response: Response, isAllowed: () => Promise<boolean>, lastsMs: number): Response {
  const ended = new AbortController();
  async function supervise(stream: TransformStreamDefaultController): Promise<void> {
    const signal = ended.signal;
    const end = (): void => stream.terminate();
    const timer = Number.isFinite(lastsMs) ? setTimeout(end, lastsMs).unref() : undefined;
    try {
      do await delay(ASK_EVERY_MS, undefined, { signal, ref: false });
      while (await isAllowed());
    } catch {
      // The stream has ended, or `authorize` has failed, which the next request reports.
    }
    clearTimeout(timer);
    end();
  }
  const { readable, writable } = new TransformStream({ start: (stream) => void supervise(stream) });
  const stop = (): void => ended.abort();
  response.body?.pipeTo(writable).then(stop, stop);
  return new Response(readable, response);
}
