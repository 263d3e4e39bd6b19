interface Subscription {
  readonly callbacks: Set<() => void>;
  readonly listener: () => void;
}

/** One listener for each signal, because Node searches all of a signal's listeners whenever it adds or removes one. */
const subscriptions = new WeakMap<AbortSignal, Subscription>();

function subscribe(signal: AbortSignal): Subscription {
  const callbacks = new Set<() => void>();
  const listener = (): void => {
    // Newest first, so that what an older one gives up, such as a thread, goes to none that is about to be aborted.
    for (const callback of [...callbacks].reverse()) if (callbacks.has(callback)) callback();
  };
  signal.addEventListener('abort', listener, { once: true });
  subscriptions.set(signal, { callbacks, listener });
  return { callbacks, listener };
}

/** Calls `callback`, which must not throw, when `signal` aborts. Returns a function that takes it off the signal. */
export function onAbort(signal: AbortSignal, callback: () => void): () => void {
  const { callbacks, listener } = subscriptions.get(signal) ?? subscribe(signal);
  callbacks.add(callback);
  return () => {
    if (!callbacks.delete(callback) || callbacks.size > 0) return;
    signal.removeEventListener('abort', listener);
    subscriptions.delete(signal);
  };
}
