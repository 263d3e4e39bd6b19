// Forkline under tiny tasks while it is being watched: by the monitor, or by a tracer that records every span.
import assert from 'node:assert/strict';
import { open } from '../pools/forkline.mjs';
import { holdThreads } from './gate.mjs';
import { tiny } from './loads.mjs';
import { paced } from './throughput.mjs';

/** Sets up the SDK as an application would, but counts the spans instead of sending them anywhere. */
async function recordingSpans(run) {
  const { context, trace } = await import('@opentelemetry/api');
  const { AsyncLocalStorageContextManager } = await import('@opentelemetry/context-async-hooks');
  const { AlwaysOnSampler, BasicTracerProvider } = await import('@opentelemetry/sdk-trace-base');
  let spans = 0;
  const counter = { onStart() {}, onEnd: () => spans++, async forceFlush() {}, async shutdown() {} };
  context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());
  trace.setGlobalTracerProvider(new BasicTracerProvider({ sampler: new AlwaysOnSampler(), spanProcessors: [counter] }));
  return async (wanted) => {
    spans = 0;
    const count = await run(wanted);
    assert.equal(spans, count, 'Every task must have a recorded span.');
    return count;
  };
}

export default async function prepare({ monitored, record, traced }) {
  const monitor =
    monitored && (await (await import('forkline/monitor')).startMonitor({ port: 0, auth: false, record }));
  const pool = open({});
  const run = tiny(pool, { inFlight: 256 });
  const measure = paced(traced ? await recordingSpans(run) : run);
  let release;
  const commands = {
    url: () => monitor.url,
    hold: async () => {
      release = await holdThreads(pool);
    },
    release: () => release(),
  };
  return (request) => (commands[request] ?? measure)(request);
}
