// A throwaway master and replica under a real Sentinel, for tests and the soak. redis-server is also the Sentinel.
import { setTimeout as delay } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { startRedisServer } from './redis-server.mjs';

const MASTER_NAME = 'main';
const PATIENCE_MS = 60_000;
/** Sentinel may take a second to connect to a new master, so with a time near that it would fail over again. */
const DOWN_AFTER_MS = 2500;

async function until(what, condition) {
  for (const end = Date.now() + PATIENCE_MS; !(await condition()); await delay(50)) {
    if (Date.now() > end) throw new Error(`Gave up waiting for ${what}.`);
  }
}

/**
 * @param {string} program
 * @param {{ flags?: string[], tls?: import('node:tls').ConnectionOptions, password?: string }} [options]
 *   `flags` are for all three servers, `tls` is for reaching them, and `password` guards the Sentinel alone.
 */
export async function startSentinelGroup(program, { flags = [], tls, password } = {}) {
  const dataFlags = [...flags, '--repl-diskless-sync-delay', '0'];
  const first = await startRedisServer(program, dataFlags);
  const servers = [first, await startRedisServer(program, dataFlags)];
  const ask = async ({ port }, options, ...command) => {
    const client = new Redis({ host: '127.0.0.1', port, tls, retryStrategy: null, protocol: 2, ...options });
    return client
      .on('error', () => {})
      .call(...command)
      .finally(() => client.disconnect());
  };
  const follow = async (replica, master, isPromoted = () => false) => {
    // Sentinel closes the connections of a server whose role it changes, so a question may have to be asked again.
    const answer = (...command) => ask(replica, {}, ...command).catch(() => '');
    await until('the replica to answer', () => answer('replicaof', '127.0.0.1', master.port));
    await until(
      'the replica',
      async () => (await answer('info', 'replication')).includes('link_status:up') || isPromoted(),
    );
  };
  await follow(servers[1], first);
  const config = [
    `sentinel monitor ${MASTER_NAME} 127.0.0.1 ${first.port} 1`,
    `sentinel down-after-milliseconds ${MASTER_NAME} ${DOWN_AFTER_MS}`,
    `sentinel failover-timeout ${MASTER_NAME} 3000`,
    password ? `requirepass ${password}` : '',
  ];
  const sentinel = await startRedisServer(program, [...flags, '--sentinel'], config.join('\n'));
  const askSentinel = (command) => ask(sentinel, { password }, 'sentinel', command, MASTER_NAME);
  const master = async () => {
    const [, port] = await askSentinel('get-master-addr-by-name');
    return servers.find((server) => server.port === Number(port));
  };
  const replicaKnown = () =>
    until('Sentinel to know the replica', async () => {
      const [fields = []] = await askSentinel('replicas');
      return ['flags', 'master-link-status'].map((name) => fields[fields.indexOf(name) + 1]).join() === 'slave,ok';
    });
  const replaced = (old) => until('a new master', async () => (await master()) !== old);

  return {
    sentinel,
    servers,
    name: MASTER_NAME,
    url: `redis${tls ? 's' : ''}+sentinel://127.0.0.1:${sentinel.port}/${MASTER_NAME}`,
    master,
    /** Has Sentinel promote the replica. The old master keeps its clients, and takes writes until it is told. */
    async switchMaster() {
      await replicaKnown();
      const old = await master();
      await until('Sentinel to agree', () => askSentinel('failover').catch(() => false));
      await replaced(old);
    },
    /** Kills the master, and waits until Sentinel has promoted the replica. Gives a function that brings it back. */
    async killMaster() {
      await replicaKnown();
      const old = await master();
      await old.kill();
      await replaced(old);
      return async () => {
        await old.start();
        // On a busy machine Sentinel can give up on the new master too.
        await follow(old, await master(), async () => (await master()) === old);
      };
    },
    stop: () => Promise.all([sentinel, ...servers].map((server) => server.stop())),
  };
}
