// With the real @opentelemetry/sdk-node preloaded, on the main thread and on every other.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { json } from 'node:stream/consumers';
import { pathToFileURL } from 'node:url';
import { expect, onTestFinished, test } from 'vitest';
import { ROOT, watched } from '../../support/child.js';
import { fixture } from '../../support/fixtures.js';

/** A service for tasks to call, which is also the collector. */
async function startServer(answersSpans: boolean) {
  const seen = { spans: [], traceparents: [] };
  const server = createServer(async (request, response) => {
    if (request.url === '/v1/traces') {
      const { resourceSpans } = await json(request);
      seen.spans.push(...resourceSpans.flatMap(({ scopeSpans }) => scopeSpans.flatMap(({ spans }) => spans)));
      if (!answersSpans) return;
    } else {
      seen.traceparents.push(request.headers.traceparent);
    }
    response.end();
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close().closeAllConnections());
  return { ...seen, url: `http://127.0.0.1:${server.address().port}` };
}

async function runApplication(url: string, ...args: string[]) {
  const env = {
    ...process.env,
    NODE_OPTIONS: `--import ${pathToFileURL(fixture('instrumented/sdk.mjs'))}`,
    OTEL_EXPORTER_OTLP_ENDPOINT: url,
    OTEL_EXPORTER_OTLP_PROTOCOL: 'http/json',
    OTEL_EXPORTER_OTLP_TIMEOUT: '600000',
    OTEL_BSP_SCHEDULE_DELAY: '600000',
    OTEL_BSP_EXPORT_TIMEOUT: '600000',
    OTEL_METRICS_EXPORTER: 'none',
    OTEL_LOGS_EXPORTER: 'none',
    OTEL_NODE_RESOURCE_DETECTORS: 'none',
  };
  const { child, ended } = watched(process.execPath, [fixture('instrumented/app.mjs'), url, ...args], {
    cwd: ROOT,
    env,
  });
  onTestFinished(() => void child.kill('SIGKILL'));
  const { code, stdout, stderr } = await ended;
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  return stdout.match(/.+/g).map((line) => JSON.parse(line));
}

test("a task's HTTP calls and log lines carry its trace, and close() exports every span", async () => {
  const { url, spans, traceparents } = await startServer(true);
  const lines = await runApplication(url, 'retired', 'closed');
  expect(lines.map((line) => line.requestId)).toEqual(['retired', 'closed']);
  expect(spans).toHaveLength(6);
  for (const line of lines) {
    const task = spans.find((span) => span.spanId === line.span_id);
    expect(task).toMatchObject({ name: 'tasks.call', traceId: line.trace_id });
    const calls = spans.filter((span) => span.parentSpanId === task.spanId);
    expect(calls).toHaveLength(2);
    for (const call of calls) expect(traceparents).toContain(`00-${task.traceId}-${call.spanId}-01`);
  }
});

test('close() gives up on a collector that never answers', async () => {
  const { url, spans } = await startServer(false);
  await runApplication(url, 'closed');
  expect(spans).toHaveLength(3);
});
