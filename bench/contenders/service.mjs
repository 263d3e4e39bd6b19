// An HTTP service that hands each request's work to a pool, or does it inline.
// Asked for its `port`, it gives that. Asked for `figures`, it gives those of the time since it was told to `begin`.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { text } from 'node:stream/consumers';
import { mainThreadMs } from '../lib/cpu.mjs';
import { openPool } from '../pools/common.mjs';
import * as tasks from '../tasks/service.mjs';

export default async function prepare({ pool }) {
  const opened = pool === 'inline' ? undefined : await openPool(pool, {}, 'service');
  const { render, report } = opened ? { render: opened.caller('render'), report: opened.caller('report') } : tasks;
  const routes = { '/markdown': render, '/json': async (body) => JSON.stringify(await report(JSON.parse(body))) };
  let requests = 0;
  const server = createServer(async (request, response) => {
    response.end(await routes[request.url](await text(request)));
    requests++;
  });
  server.keepAliveTimeout = 0;
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const delay = monitorEventLoopDelay({ resolution: 1 });
  let cpuBefore = 0;
  return (request) => {
    if (request === 'port') return server.address().port;
    if (request === 'begin') {
      [requests, cpuBefore] = [0, mainThreadMs()];
      delay.reset();
      return delay.enable();
    }
    delay.disable();
    return { loopDelay: delay.percentile(99) / 1e6, cpu: (mainThreadMs() - cpuBefore) / requests };
  };
}
