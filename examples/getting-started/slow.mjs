// slow.mjs
import { createServer } from 'node:http';
import { countPrimes } from './primes.mjs';

createServer((request, response) => {
  const limit = Number(request.url.slice(1));
  response.end(`${countPrimes(limit)} primes\n`);
}).listen(3000, '127.0.0.1', () => console.log('Listening'));
