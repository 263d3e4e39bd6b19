// Who wants a schedule: programs, or config files by their paths. Each is a field of the scheduler's own hash, so the
// list ends with the schedule. The same schedule has one id whoever makes it, so it can have several.
import type { Redis } from 'ioredis';
import type { Keys } from '../redis/layout.js';

export const PROGRAM = 'program';

const FIELD = 'forkline:maker:';
const [WANTED, GIVEN_UP] = ['1', '0'];

/** A schedule that was removed meanwhile must not come back as an empty hash. */
const SET_IF_THERE = `if redis.call('EXISTS', KEYS[1]) == 1 then redis.call('HSET', KEYS[1], unpack(ARGV)) end`;

export async function readMakers(redis: Redis, keys: Keys, id: string): Promise<string[]> {
  const fields = Object.entries(await redis.hgetall(keys.bull(`repeat:${id}`)));
  return fields.flatMap(([name, value]) =>
    name.startsWith(FIELD) && value === WANTED ? name.slice(FIELD.length) : [],
  );
}

export async function writeMakers(
  redis: Redis,
  keys: Keys,
  id: string,
  makers: string[],
  want: boolean,
): Promise<void> {
  const fields = makers.flatMap((maker) => [FIELD + maker, want ? WANTED : GIVEN_UP]);
  if (fields.length > 0) await redis.eval(SET_IF_THERE, 1, keys.bull(`repeat:${id}`), ...fields);
}

/** Takes `maker` off the schedule's list, unless it is the only one there. Returns whether it is. */
export async function giveUp(redis: Redis, keys: Keys, id: string, maker: string): Promise<boolean> {
  const makers = await readMakers(redis, keys, id);
  if (!makers.includes(maker)) return false;
  if (makers.length > 1) await writeMakers(redis, keys, id, [maker], false);
  return makers.length === 1;
}
