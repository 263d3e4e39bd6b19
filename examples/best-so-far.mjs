// Gives a search a time budget and keeps its best answer, and then stops a task that will not listen.
import assert from 'node:assert/strict';
import { ThreadPoolExecutor, TimeoutError, taskModule } from 'forkline';
import { lengthOf } from './tasks/routes.mjs';

const routes = taskModule(new URL('./tasks/routes.mjs', import.meta.url));
const pool = new ThreadPoolExecutor({ name: 'routes', threads: 1, interruptGraceMs: 200 });
const stops = Array.from({ length: 60 }, (_, index) => [(index * 37) % 101, (index * index) % 89]);

const search = pool.submit(routes.shorten(stops), { timeoutMs: 1000 });
await assert.rejects(search.then(), TimeoutError);
console.log(`The round trip went from ${lengthOf(stops).toFixed(0)} to ${lengthOf(search.latest).toFixed(0)} km.`);
assert(lengthOf(search.latest) < lengthOf(stops));
assert.deepEqual(search.latest.toSorted(), stops.toSorted());

const deaf = pool.submit(routes.neverListen());
for await (const _ of deaf.updates()) deaf.cancel(true);
assert.equal(await pool.submit(routes.lengthOf(stops)), lengthOf(stops));
console.log(`A task that ignored its interrupt is ${deaf.state}, and a new thread has run the next one.`);
assert.equal(deaf.latest, 'started');
assert(pool.stats().threadRestarts > 0);
await pool.close();
