// The rights that Forkline needs in the ACL of Redis. docs/redis.md lists the same ones.
import type { Redis } from 'ioredis';
import type { Keys } from './layout.js';

export type Role = 'submitter' | 'worker';

/** Commands, BullMQ's scripts included, under sample arguments: Redis checks a right only for a well-formed call. */
type Calls = Record<string, string>;

const BOTH: Calls = {
  '': 'info time',
  'return 0': 'eval evalsha',
  KEY: 'del exists get hgetall incr llen mget smembers zcard',
  'KEY 0': 'hexists hget hmget set zrem zscore',
  'KEY 0 0': 'hmset hset lrem zadd zrange zrevrangebyscore',
  'KEY * a b': 'xadd',
};

const CALLS: Record<Role, Calls> = {
  submitter: {
    '': 'ping',
    KEY: 'type',
    'KEY 0': 'lindex',
    'KEY 0 0': 'xrange xrevrange zcount',
    'STREAMS KEY 0': 'xread',
    'CHANNEL a': 'publish',
  },
  worker: {
    KEY: 'pttl scard zpopmin',
    'KEY 0': 'bzpopmin hdel lpush rpush sadd srem',
    'KEY 0 0': 'hincrby lrange xtrim zrangebyscore zremrangebyrank zremrangebyscore zrevrange',
    'KEY KEY': 'rpoplpush',
    CHANNEL: 'subscribe',
  },
};

/** Gives 1 for each call that the user may not make. Before Redis 7 a script cannot ask, and nothing is found. */
const FIND_REFUSED = `
local refused = {}
for index, call in ipairs(cjson.decode(ARGV[1])) do
  local asked, allowed = pcall(function() return redis.acl_check_cmd(unpack(call)) end)
  refused[index] = (asked and not allowed) and 1 or 0
end
return refused`;

/** Redis would refuse something that Forkline needs. */
class MissingRights extends Error {
  readonly rights: string[];

  constructor(rights: string[]) {
    super('its user lacks rights');
    this.rights = rights;
  }
}

function keyPatterns(keys: Keys): [bull: string, own: string] {
  return [`~${keys.bull('*')}`, `~${keys.own}*`];
}

/** Whether `error` is a refusal by the ACL, of a command or of one inside a script. */
export function isRightRefused(error: Error): boolean {
  return error instanceof MissingRights || /\bNOPERM\b|user executing the script can't|ACL failure/.test(error.message);
}

/** A sentence that names the rights to grant after `refusal`. */
export function rightsRemedy(refusal: Error, keys: Keys): string {
  const { message } = refusal;
  const command = /run the '([^']+)' command/.exec(message)?.[1];
  const grant = (...rights: string[]): string => `Grant the user ${rights.join(' ')} with ACL SETUSER.`;
  if (refusal instanceof MissingRights) return grant(...refusal.rights);
  if (command) return grant(`+${command}`);
  if (/\bchannels?\b/.test(message)) return grant(`&${keys.cancellations}`);
  if (/\bkeys?\b/.test(message)) return grant(...keyPatterns(keys));
  return 'ACL LOG names the command: grant it to the user with ACL SETUSER.';
}

/** Throws with every right that the user lacks. A refusal inside a script does not say of what, and leaves it half done. */
export async function checkRights(redis: Redis, keys: Keys, role: Role): Promise<void> {
  const [bullKey, ownKey] = [keys.bull('meta'), keys.hosts];
  const samples: Calls = { KEY: bullKey, CHANNEL: keys.cancellations };
  const calls = [...Object.entries(BOTH), ...Object.entries(CALLS[role])].flatMap(([sample, commands]) => {
    const args = sample.match(/\S+/g)?.map((arg) => samples[arg] ?? arg) ?? [];
    return commands.split(' ').map((command) => [command, ...args]);
  });
  // A key is out of bounds if neither of two commands may touch it.
  const probes = [bullKey, ownKey].flatMap((key) => ['exists', 'hgetall'].map((command) => [command, key]));
  const refused = (await redis.eval(FIND_REFUSED, 0, JSON.stringify([...probes, ...calls]))) as number[];
  const lacksKeys = [refused.splice(0, 2), refused.splice(0, 2)].map((pair) => pair.every(Boolean));
  const rights = keyPatterns(keys).filter((_, index) => lacksKeys[index]);
  for (const [index, [command, ...args]] of calls.entries()) {
    if (!refused[index] || (lacksKeys[0] && args.includes(bullKey))) continue;
    rights.push(`+${command}`, ...(args[0] === keys.cancellations ? [`&${args[0]}`] : []));
  }
  if (rights.length > 0) throw new MissingRights(rights);
}
