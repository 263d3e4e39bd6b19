import { fileURLToPath } from 'node:url';

/** The path of a file in test/fixtures. Modules there import `forkline/...` as a user's would. */
export const fixture = (name: string) => fileURLToPath(new URL(`../fixtures/${name}`, import.meta.url));
