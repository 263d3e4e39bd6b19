import { requireLazily } from '@forkline/core/support';

/** The optional peer dependencies. BullMQ ships no Redis client, so there are two. */
export interface Peers {
  readonly bullmq: typeof import('bullmq');
  readonly ioredis: typeof import('ioredis');
}

let loaded: Peers | undefined;

function load<T>(name: string): T {
  try {
    return requireLazily(name);
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    if (code !== 'MODULE_NOT_FOUND' || !message.includes(`'${name}'`)) throw cause;
    throw new Error(
      `Running tasks over Redis needs the packages bullmq and ioredis, and ${name} is not installed. ` +
        'Run: npm install bullmq@6 ioredis',
      { cause },
    );
  }
}

/** Loads the peers, or throws an error that says what to install. A static import could not say so. */
export function peers(): Peers {
  loaded ??= { bullmq: load('bullmq'), ioredis: load('ioredis') };
  return loaded;
}
