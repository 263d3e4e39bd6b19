// server.mjs
import { createServer } from 'node:http';
import { RejectedExecutionError, ThreadPoolExecutor, taskModule } from 'forkline';

const primes = taskModule(new URL('./primes.mjs', import.meta.url));
const pool = new ThreadPoolExecutor({ name: 'primes', queueCapacity: 100 });

createServer(async (request, response) => {
  const limit = Number(request.url.slice(1));
  try {
    const count = await pool.submit(primes.countPrimes(limit), { timeoutMs: 30_000 });
    response.end(`${count} primes\n`);
  } catch (error) {
    response.writeHead(error instanceof RejectedExecutionError ? 503 : 500).end(`${error.message}\n`);
  }
}).listen(3000, '127.0.0.1', () => console.log('Listening'));
