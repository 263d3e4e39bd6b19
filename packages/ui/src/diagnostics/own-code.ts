/** Node itself, installed packages, and the thread's run loop. */
const NOT_OWN = /^$|\bnode:|[\\/]node_modules[\\/]|[\\/]worker\.cjs\b/;

/** Whether a file's address, or a line of a stack, points into the user's own code. */
export const isOwnCode = (place: string): boolean => !NOT_OWN.test(place);
