// A loopback proxy whose connections can be cut or made silent, for tests and the soak.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';

const HOST = '127.0.0.1';

/** @param {number} port Where new connections lead. Set `target` to change it, as DNS does after a failover. */
export async function startProxy(port) {
  const fronts = new Map();
  const server = createServer({ noDelay: true }, (front) => {
    const back = connect({ host: HOST, port: proxy.target, noDelay: true });
    fronts.set(front, back);
    front.on('error', () => {}).on('close', () => fronts.delete(front) && back.destroy());
    back.on('error', () => {}).on('close', () => fronts.get(front) === back && front.destroy());
    front.pipe(back).pipe(front, { end: false });
  });
  await once(server.listen(0, HOST), 'listening');
  const proxy = {
    target: port,
    port: server.address().port,
    url: `redis://${HOST}:${server.address().port}`,
    /** Closes every open connection. */
    cut() {
      for (const front of fronts.keys()) front.destroy();
    },
    /** Every open connection stays open, and carries nothing more. New ones work. */
    silence() {
      for (const [front, back] of fronts) {
        fronts.set(front, { destroy() {} });
        front.unpipe().resume();
        back.destroy();
      }
    },
    async stop() {
      proxy.cut();
      await once(server.close(), 'close');
    },
  };
  return proxy;
}
