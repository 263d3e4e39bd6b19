// A throwaway redis-server on a free loopback port, for tests, benchmarks and examples.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const HOST = '127.0.0.1';
const MOST_TRIES = 5;

/** A loopback port that was opened and closed just now, so nothing listens on it. */
export async function freePort() {
  const server = createServer().listen(0, HOST);
  await once(server, 'listening');
  const { port } = server.address();
  await once(server.close(), 'close');
  return port;
}

class RedisServer {
  port = 0;
  #program;
  #flags;
  #child;
  #folder = mkdtempSync(join(tmpdir(), 'forkline-redis-'));
  #remove = () => {
    this.#child?.kill('SIGKILL');
    rmSync(this.#folder, { recursive: true, force: true, maxRetries: 3 });
  };

  constructor(program, flags, config) {
    this.#program = program;
    this.#flags = flags;
    // A Sentinel must have a file, in which it keeps its state.
    writeFileSync(join(this.#folder, 'redis.conf'), config);
    process.on('exit', this.#remove);
  }

  get url() {
    return `redis://${HOST}:${this.port}`;
  }

  /** Starts it, or starts it again on the same port and folder. Resolves once it says that it is ready. */
  start() {
    const own = this.#flags;
    const ports = own.includes('--tls-cert-file') ? ['--port', 0, '--tls-port', this.port] : ['--port', this.port];
    const flags = [
      join(this.#folder, 'redis.conf'),
      '--bind',
      HOST,
      ...ports,
      '--dir',
      this.#folder,
      '--save',
      '',
      ...own,
    ];
    const child = spawn(this.#program, flags.map(String), { stdio: ['ignore', 'pipe', 'inherit'] });
    this.#child = child;
    let log = '';
    return new Promise((resolve, reject) => {
      child.on('error', reject).on('close', () => reject(new Error(`redis-server ended:\n${log}`)));
      child.stdout.on('data', (text) => {
        log += text;
        if (/Ready to accept connections|\+monitor master/.test(log)) resolve();
      });
    });
  }

  /** For SIGSTOP and SIGCONT. */
  signal(name) {
    this.#child.kill(name);
  }

  /** Ends it with no warning, and keeps its files. */
  async kill() {
    if (this.#child.kill('SIGKILL')) await once(this.#child, 'exit');
  }

  async stop() {
    await this.kill();
    process.off('exit', this.#remove);
    this.#remove();
  }
}

/**
 * Starts the redis-server at `program`, with more of its flags. Given a certificate, it speaks only TLS.
 * @param {string} program
 * @param {string[]} [flags]
 * @param {string} [config] The text of its config file.
 */
export async function startRedisServer(program, flags = [], config = '') {
  const server = new RedisServer(program, flags, config);
  for (let tries = 1; ; tries++) {
    server.port = await freePort();
    try {
      await server.start();
      return server;
    } catch (error) {
      // Another process can take the port between its closing and this opening.
      if (tries < MOST_TRIES && error.message.includes('already in use')) continue;
      await server.stop();
      throw error;
    }
  }
}
