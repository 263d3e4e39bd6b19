// Stands in for many hosts: one process with three executors under a light load, and a monitor for each host.
// Prints their URLs on one line. Usage: node bench/lib/watched-hosts.mjs HOSTS
import { ThreadPoolExecutor, taskModule } from 'forkline';
import { startMonitor } from 'forkline/monitor';

const TASK_EVERY_MS = 50;

const tasks = taskModule(new URL('../tasks/tasks.mjs', import.meta.url));
const pools = ['pool', 'images', 'reports'].map((name) => new ThreadPoolExecutor({ name, threads: 2 }));
setInterval(() => {
  for (const pool of pools) pool.execute(tasks.echo(1));
}, TASK_EVERY_MS);

const monitors = Array.from({ length: Number(process.argv[2]) }, () =>
  startMonitor({ port: 0, auth: false, controls: true }),
);
console.log((await Promise.all(monitors)).map(({ url }) => url).join(' '));
