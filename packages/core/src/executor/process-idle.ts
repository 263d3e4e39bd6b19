const callbacks = new Set<() => void>();

function runAll(): void {
  for (const callback of [...callbacks]) callback();
}

/** Calls `callback` whenever the process runs out of work. Returns a function that stops that. One listener serves all. */
export function onProcessIdle(callback: () => void): () => void {
  if (callbacks.size === 0) process.on('beforeExit', runAll);
  callbacks.add(callback);
  return () => {
    if (callbacks.delete(callback) && callbacks.size === 0) process.off('beforeExit', runAll);
  };
}
