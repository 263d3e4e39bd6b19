/** Node itself, installed packages, and the thread's run loop. */
const NOT_OWN = /^$|\bnode:|\(<anonymous>\)|[\\/]node_modules[\\/]|[\\/-]worker\.cjs\b|[\\/]forkline-chunk-/;

/** Whether a line of an error's stack points into the user's own code. */
export const isOwnCode = (line: string): boolean => !NOT_OWN.test(line);

/** A line of an error's stack, with a library's path from its package's name on, and no `file://` on the user's. */
export const shortenPaths = (line: string): string =>
  line.replace(/[^\s(]*[\\/]node_modules[\\/]/, '').replace('file://', '');
