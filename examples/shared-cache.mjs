// All the threads of a pool share one cache, and each value in it is computed once.
import assert from 'node:assert/strict';
import { ThreadPoolExecutor, taskModule } from 'forkline';
import { AtomicLong, ConcurrentMap } from 'forkline/sync';

const TENANTS = ['north', 'south', 'east', 'west', 'central'];

const tasks = taskModule(new URL('./tasks/keys.mjs', import.meta.url));
const pool = new ThreadPoolExecutor({ name: 'keys', threads: 4 });
const cache = new ConcurrentMap({ name: 'keys', capacity: 100, maxValueBytes: 128 });
const derivations = new AtomicLong();

const requests = Array.from({ length: 1000 }, (_, index) => TENANTS[index % TENANTS.length]);
const keys = await Promise.all(requests.map((tenant) => pool.submit(tasks.keyOf(tenant, cache, derivations))));
await pool.close();

console.log(`${requests.length} requests needed ${derivations} derivations.`);
assert.equal(derivations.toNumber(), TENANTS.length);
assert.deepEqual(
  keys,
  requests.map((tenant) => cache.get(tenant)),
);
