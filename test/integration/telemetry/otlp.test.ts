import { once } from 'node:events';
import { createServer } from 'node:http';
import { gunzipSync } from 'node:zlib';
import { expect, onTestFinished, test } from 'vitest';
import { fixture } from '../../support/fixtures.js';
import { clientOf, runCommand } from '../../support/monitor.js';

/** The length-delimited fields numbered `wanted` of a protobuf message. */
function fieldsOf(message: Buffer, wanted: number) {
  const found: Buffer[] = [];
  let at = 0;
  const varint = () => {
    let value = 0;
    for (let scale = 1; ; scale *= 128) {
      value += (message[at] & 127) * scale;
      if (message[at++] < 128) return value;
    }
  };
  while (at < message.length) {
    const tag = varint();
    const length = { 0: () => 0 * varint(), 1: () => 8, 2: varint, 5: () => 4 }[tag & 7]();
    if (tag === wanted * 8 + 2) found.push(message.subarray(at, at + length));
    at += length;
  }
  return found;
}

/** The parts of an ExportTraceServiceRequest that the tests read, in the shape of its JSON form. */
function decodeProtobuf(request: Buffer) {
  const text = (message, field, encoding?) => fieldsOf(message, field)[0]?.toString(encoding);
  const attributes = (message, field) =>
    fieldsOf(message, field).map((pair) => ({
      key: text(pair, 1),
      value: { stringValue: text(fieldsOf(pair, 2)[0], 1) },
    }));
  const span = (message) => ({
    traceId: text(message, 1, 'hex'),
    spanId: text(message, 2, 'hex'),
    parentSpanId: text(message, 4, 'hex'),
    name: text(message, 5),
    attributes: attributes(message, 9),
  });
  const resourceSpans = fieldsOf(request, 1).map((message) => ({
    resource: { attributes: attributes(fieldsOf(message, 1)[0], 1) },
    scopeSpans: fieldsOf(message, 2).map((scope) => ({ spans: fieldsOf(scope, 2).map(span) })),
  }));
  return { resourceSpans };
}

const byKey = (attributes) => Object.fromEntries(attributes.map(({ key, value }) => [key, value.stringValue]));

async function startReceiver(status = 200, answerWhen?: Promise<unknown>) {
  const spans = [];
  const server = createServer(async (request, response) => {
    const { headers, url } = request;
    const sent = Buffer.concat(await request.toArray());
    const body = headers['content-encoding'] === 'gzip' ? gunzipSync(sent) : sent;
    const decoded = headers['content-type'] === 'application/json' ? JSON.parse(String(body)) : decodeProtobuf(body);
    for (const { resource, scopeSpans } of decoded.resourceSpans) {
      for (const span of scopeSpans.flatMap((scope) => scope.spans)) {
        spans.push({ ...span, attributes: byKey(span.attributes), resource: byKey(resource.attributes), headers, url });
      }
    }
    await answerWhen;
    response.writeHead(status).end();
  }).listen(0, '127.0.0.1');
  await once(server, 'listening');
  onTestFinished(() => void server.close());
  return { spans, endpoint: `http://127.0.0.1:${server.address().port}` };
}

/** Runs a workload under `forkline serve`, and stops the command. Gives its last task and what it printed. */
async function serve(env, { workload = 'pipeline', count = 1, nodeArgs = [], onStop = () => {} } = {}) {
  const command = runCommand(['serve', '--port', '0'], env, nodeArgs);
  const api = clientOf(await command.url());
  await api.workloads.submit.mutate({ executor: 'pool', workload, count });
  await expect.poll(async () => (await api.executors.list.query())[0].succeeded).toBe(count);
  const [{ id }] = (await api.tasks.list.query({ executor: 'pool', limit: 1 })).tasks;
  const task = await api.tasks.get.query({ id });
  command.child.kill('SIGTERM');
  onStop();
  const { code, stdout, stderr } = await command.exited;
  expect(code).toBe(0);
  return { task, stdout, stderr };
}

test.each([
  ['', 'application/x-protobuf'],
  ['http/json', 'application/json'],
])('with the protocol "%s", a task and its inner spans arrive as %s', async (protocol, type) => {
  const { spans, endpoint } = await startReceiver();
  const { task } = await serve({
    OTEL_EXPORTER_OTLP_ENDPOINT: `${endpoint}/`,
    OTEL_EXPORTER_OTLP_PROTOCOL: protocol,
    OTEL_EXPORTER_OTLP_HEADERS: 'x-team=media',
    OTEL_EXPORTER_OTLP_COMPRESSION: 'gzip',
    OTEL_SERVICE_NAME: 'thumbnails',
    OTEL_RESOURCE_ATTRIBUTES: 'region=north',
  });
  const root = spans.find((span) => span.name === 'workloads.pipeline');
  expect(root).toMatchObject({
    url: '/v1/traces',
    headers: { 'content-type': type, 'x-team': 'media' },
    resource: { 'service.name': 'thumbnails', region: 'north' },
    attributes: { 'forkline.executor': 'pool', 'forkline.task.id': task.id },
    traceId: task.traceId,
  });
  const inner = spans.filter((span) => span.parentSpanId === root.spanId);
  expect(inner).toHaveLength(4);
  expect(inner.map((span) => span.spanId)).toEqual(task.spans.map((span) => span.spanId));
});

test('a flood is sampled by default, and recorded whole when a sampler says so', async () => {
  const exported = async (sampler) => {
    const { spans, endpoint } = await startReceiver();
    const env = { OTEL_EXPORTER_OTLP_TRACES_ENDPOINT: `${endpoint}/custom`, OTEL_TRACES_SAMPLER: sampler };
    await serve(env, { workload: 'noop', count: 10_000 });
    return spans.filter((span) => span.name === 'workloads.noop' && span.url === '/custom').length;
  };
  expect(await exported('')).toSatisfy((count) => count >= 1_000 && count < 10_000);
  expect(await exported('always_on')).toBe(10_000);
});

test('more batches than an exporter sends at once all arrive at exit', async () => {
  let onStop = () => {};
  const { spans, endpoint } = await startReceiver(
    200,
    new Promise((resolve) => {
      onStop = resolve;
    }),
  );
  const env = { OTEL_EXPORTER_OTLP_ENDPOINT: endpoint, OTEL_BSP_MAX_EXPORT_BATCH_SIZE: '4' };
  await serve(env, { workload: 'noop', count: 800, onStop });
  expect(spans.filter((span) => span.name === 'workloads.noop')).toHaveLength(800);
});

test('words have any letter case, 0 is no time limit, and a value that is not valid is reported and ignored', async () => {
  const { spans, endpoint } = await startReceiver();
  const invalid = {
    OTEL_SDK_DISABLED: 'yes',
    OTEL_PROPAGATORS: 'b3',
    OTEL_TRACES_EXPORTER: 'jaeger',
    OTEL_TRACES_SAMPLER_ARG: '5%',
    OTEL_BSP_MAX_QUEUE_SIZE: '-1',
    OTEL_BSP_MAX_EXPORT_BATCH_SIZE: '0',
    OTEL_BSP_SCHEDULE_DELAY: '5s',
    OTEL_SPAN_ATTRIBUTE_COUNT_LIMIT: '-1',
    OTEL_RESOURCE_ATTRIBUTES: 'region=north,secret',
    OTEL_EXPORTER_OTLP_HEADERS: 'x-team=a%20b, Authorization: secret',
    OTEL_EXPORTER_OTLP_TRACES_PROTOCOL: 'http',
    OTEL_EXPORTER_OTLP_CERTIFICATE: fixture('absent.pem'),
  };
  const { stderr } = await serve({
    ...invalid,
    OTEL_EXPORTER_OTLP_ENDPOINT: ` ${endpoint}/tenant `,
    OTEL_EXPORTER_OTLP_PROTOCOL: 'HTTP/JSON',
    OTEL_EXPORTER_OTLP_COMPRESSION: 'GZIP',
    OTEL_EXPORTER_OTLP_TIMEOUT: '0',
    OTEL_BSP_EXPORT_TIMEOUT: '0',
    OTEL_TRACES_SAMPLER: ' ParentBased_TraceIdRatio ',
    OTEL_ATTRIBUTE_VALUE_LENGTH_LIMIT: '9',
  });
  expect(stderr.match(/OTEL_\w+/g)?.sort()).toEqual(Object.keys(invalid).sort());
  expect(stderr).not.toContain('secret');
  expect(spans.find((span) => span.name === 'workloads.pipeline')).toMatchObject({
    url: '/tenant/v1/traces',
    headers: { 'content-type': 'application/json', 'content-encoding': 'gzip', 'x-team': 'a b' },
    attributes: { 'code.function.name': 'workloads' },
  });
});

test('with no endpoint, spans are still recorded for the dashboard', async () => {
  expect((await serve({})).task.spans).toHaveLength(4);
});

test('OTEL_SDK_DISABLED records nothing', async () => {
  const { spans, endpoint } = await startReceiver();
  const { task } = await serve({ OTEL_EXPORTER_OTLP_ENDPOINT: endpoint, OTEL_SDK_DISABLED: 'TRUE' });
  expect([spans, task.traceId]).toEqual([[], null]);
});

test('a provider that was registered first stays, and is shut down at exit', async () => {
  const { spans, endpoint } = await startReceiver();
  const nodeArgs = ['--require', fixture('preloaded-sdk.cjs')];
  const { task, stdout } = await serve({ OTEL_EXPORTER_OTLP_ENDPOINT: endpoint }, { nodeArgs });
  expect(stdout).toContain('shut down');
  expect([spans, task.traceId]).toEqual([[], expect.any(String)]);
});

test('what is unsupported or refused is said, and tasks run all the same', async () => {
  const { endpoint } = await startReceiver(401);
  const [grpc, bare, refused] = await Promise.all([
    serve({ OTEL_EXPORTER_OTLP_ENDPOINT: endpoint, OTEL_EXPORTER_OTLP_PROTOCOL: 'grpc', OTEL_TRACES_SAMPLER: 'xray' }),
    serve({ OTEL_EXPORTER_OTLP_ENDPOINT: new URL(endpoint).host, OTEL_TRACES_EXPORTER: 'otlp, zipkin' }),
    serve({ OTEL_EXPORTER_OTLP_ENDPOINT: endpoint }),
  ]);
  expect(grpc.stderr).toMatch(/OTEL_EXPORTER_OTLP_PROTOCOL is "grpc".*http\/protobuf.*\n.*SAMPLER is "xray"/);
  expect(bare.stderr).toMatch(/names "zipkin".*\n.*OTEL_EXPORTER_OTLP_ENDPOINT is no http/);
  expect(refused.stderr).toMatch(/could not be exported over OTLP \(Unauthorized\)/);
});
