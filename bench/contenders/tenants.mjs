// Sends each tenant's tasks, in a random order, to a new pool, and counts the caches that its workers build.
import { ProcessPoolExecutor, ThreadPoolExecutor, taskModule } from 'forkline';

const tasks = taskModule(new URL('../tasks/tenants.mjs', import.meta.url));

export default function prepare({ kind, workers, tenants, count, hasAffinity }) {
  return async () => {
    const pool =
      kind === 'threads'
        ? new ThreadPoolExecutor({ threads: workers })
        : new ProcessPoolExecutor({ processes: workers });
    pool.prestart();
    await pool.broadcast(tasks.look(-1, 0));
    const start = performance.now();
    const builds = await Promise.all(
      Array.from({ length: count }, (_, index) => {
        const tenant = Math.floor(Math.random() * tenants);
        return pool.submit(tasks.look(tenant, index), hasAffinity ? { affinity: tenant } : undefined);
      }),
    );
    const ms = performance.now() - start;
    await pool.close();
    return { ms, builds: builds.reduce((sum, built) => sum + built, 0) };
  };
}
