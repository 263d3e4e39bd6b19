// Traces a request into two tasks and the steps inside them. Only the main thread has an SDK.
import assert from 'node:assert/strict';
import { context, propagation, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { ThreadPoolExecutor, taskModule } from 'forkline';

const exporter = new InMemorySpanExporter();
trace.setGlobalTracerProvider(new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] }));
context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable());

const reports = taskModule(new URL('./tasks/reports.mjs', import.meta.url));
const pool = new ThreadPoolExecutor({ name: 'reports', threads: 1 });
const asTenant = propagation.setBaggage(context.active(), propagation.createBaggage({ tenant: { value: 'north' } }));

await trace.getTracer('example').startActiveSpan('GET /reports', {}, asTenant, async (request) => {
  const built = await Promise.all([100_000, 20_000].map((rows) => pool.submit(reports.build(rows))));
  assert(built.every(({ tenant }) => tenant === 'north'));
  request.end();
});
await pool.close();

function linesBelow(parentId, indent) {
  const children = exporter.getFinishedSpans().filter((span) => span.parentSpanContext?.spanId === parentId);
  return children.flatMap((span) => {
    const ms = span.duration[0] * 1000 + span.duration[1] / 1e6;
    const waitMs = span.attributes['forkline.queue.wait_ms'];
    const line = `${indent}${span.name}: ${ms.toFixed(1)} ms${waitMs ? `, ${waitMs.toFixed(1)} of them waiting` : ''}`;
    return [line, ...linesBelow(span.spanContext().spanId, `${indent}  `)];
  });
}

const lines = linesBelow(undefined, '');
console.log(lines.join('\n'));
const task = ['  reports.build', '    render', '    compress'];
assert.deepEqual(
  lines.map((line) => line.split(':')[0]),
  ['GET /reports', ...task, ...task],
);
