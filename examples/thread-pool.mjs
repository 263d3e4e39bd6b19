// Compresses documents on a pool whose bounded queue holds the producer back.
import assert from 'node:assert/strict';
import { gunzipSync } from 'node:zlib';
import { ThreadPoolExecutor, taskModule } from 'forkline';

const archive = taskModule(new URL('./tasks/archive.mjs', import.meta.url));
const pool = new ThreadPoolExecutor({ name: 'archive', threads: 2, queueCapacity: 8 });
const documentOf = (number) => Array.from({ length: 1000 }, (_, line) => `${number},${line * line}\n`).join('');

const futures = [];
for (let number = 0; number < 100; number++) {
  const { future } = await pool.put(archive.compress(documentOf(number)));
  futures.push(future);
}
const archives = await Promise.all(futures);
await pool.close();

const { succeeded, rejected, largestPoolSize } = pool.stats();
console.log(`${succeeded} documents became ${Buffer.concat(archives).length} bytes on ${largestPoolSize} threads.`);
for (const [number, bytes] of archives.entries()) assert.equal(gunzipSync(bytes).toString(), documentOf(number));
assert.deepEqual({ succeeded, rejected }, { succeeded: 100, rejected: 0 });
