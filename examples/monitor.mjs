// Adds a monitor to an application, and asks it which task was the slowest.
// Run with --stay to keep it up and open the dashboard.
import assert from 'node:assert/strict';
import { ThreadPoolExecutor, taskModule } from 'forkline';
import { startMonitor } from 'forkline/monitor';

const monitor = await startMonitor({ port: 0 });
console.log(`The dashboard is at ${monitor.signInUrl}`);

const passwords = taskModule(new URL('./tasks/passwords.mjs', import.meta.url));
const pool = new ThreadPoolExecutor({ name: 'logins', threads: 2 });
await pool.invokeAll(Array.from({ length: 200 }, (_, user) => passwords.derive(`secret ${user}`, 100)));
const slow = pool.submit(passwords.derive('an account with costly settings', 1_000_000));
await slow;

async function query(procedure, input = {}) {
  const url = `${monitor.url}/trpc/${procedure}?input=${encodeURIComponent(JSON.stringify(input))}`;
  const response = await fetch(url, { headers: { authorization: `Bearer ${monitor.token}` } });
  return (await response.json()).result.data;
}

const [stats] = await query('executors.list');
const { tasks } = await query('tasks.list', { sort: 'slowest', limit: 3 });
console.log(`${stats.succeeded} tasks succeeded on "${stats.name}". The slowest:`);
for (const { id, name, runMs, threadId } of tasks) {
  console.log(`  task ${id}, ${name}: ${runMs.toFixed(1)} ms on thread ${threadId}`);
}
assert.equal(stats.succeeded, 201);
assert(tasks.some(({ id }) => id === slow.id));

if (!process.argv.includes('--stay')) await Promise.all([pool.close(), monitor.close()]);
