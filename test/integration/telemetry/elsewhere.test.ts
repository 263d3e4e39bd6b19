import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { context, propagation } from '@opentelemetry/api';
import { AlwaysOffSampler } from '@opentelemetry/sdk-trace-base';
import { build } from 'esbuild';
import { taskModule } from 'forkline';
import { registerMetrics } from 'forkline/prometheus';
import { Registry } from 'prom-client';
import { expect, onTestFinished, test } from 'vitest';
import { fixture } from '../../support/fixtures.js';
import { jobs } from '../../support/journal.js';
import { executorForTest, redisForTest, redisProgram, workerForTest } from '../../support/redis.js';
import { runNode } from '../../support/script.js';
import { recordSpans } from '../../support/tracing.js';

test('an application that is bundled with its own copy of the API is traced', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'forkline-traced-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const outfile = join(folder, 'app.mjs');
  await build({
    entryPoints: ['examples/tracing.mjs'],
    outfile,
    bundle: true,
    format: 'esm',
    platform: 'node',
    banner: { js: "const require = process.getBuiltinModule('node:module').createRequire(import.meta.url);" },
    plugins: [
      {
        name: 'task modules stay where they are',
        setup: ({ onLoad }) =>
          onLoad({ filter: /tracing\.mjs$/ }, ({ path }) => ({
            contents: readFileSync(path, 'utf8').replace('import.meta.url', JSON.stringify(pathToFileURL(path))),
          })),
      },
    ],
  });
  expect(await runNode([outfile])).toMatchObject({ code: 0, stdout: expect.stringContaining('    compress') });
});

test.skipIf(!redisProgram)("a distributed executor's queue depth counts the tasks of every submitter", async () => {
  const { url } = await redisForTest();
  const registry = new Registry();
  onTestFinished(registerMetrics(registry));
  for (const executor of [executorForTest(url, 'shared'), executorForTest(url, 'shared')])
    executor.submit(jobs.spin(1));
  await expect
    .poll(async () => (await registry.metrics()).split('\n'), { interval: 50 })
    .toEqual(
      expect.arrayContaining([
        'executor_queued_tasks{name="shared"} 2',
        'executor_futures{name="shared",state="queued"} 1',
        'executor_remote_jobs{name="shared",state="waiting"} 2',
        'executor_remote_connected{name="shared"} 1',
        'executor_remote_hosts{name="shared"} 0',
      ]),
    );
});

test.skipIf(!redisProgram).each([
  ['records nothing', {}],
  [
    'would sample a trace of its own',
    { OTEL_TRACES_EXPORTER: 'console', OTEL_TRACES_SAMPLER: 'parentbased_always_on' },
  ],
])('a worker that %s passes on the baggage and the decision not to sample', async (_, env) => {
  const { url } = await redisForTest();
  await workerForTest(url, 'traced', ['--tasks', fixture('traced.mjs')], env);
  recordSpans({ sampler: new AlwaysOffSampler() });
  const asTenant = propagation.setBaggage(context.active(), propagation.createBaggage({ tenant: { value: 'acme' } }));
  const task = taskModule(fixture('traced.mjs')).surroundings();
  expect(await context.with(asTenant, () => executorForTest(url, 'traced').submit(task))).toMatchObject({
    isRecording: false,
    headers: { traceparent: expect.stringMatching(/-00$/), baggage: 'tenant=acme' },
  });
});

test.skipIf(!redisProgram)("prom-client's cluster registry never adds up a shared queue", async () => {
  const { stdout } = await runNode([fixture('clustered-submitters.mjs'), (await redisForTest()).url]);
  const ofOneProcess = expect.stringMatching(/^executor_queued_tasks{name="shared",process="\d+"} 2$/);
  expect(JSON.parse(stdout)).toEqual({
    alone: ['executor_queued_tasks{name="shared"} 2'],
    besidePool: ['executor_queued_tasks{name="own"} 2', ofOneProcess, ofOneProcess],
  });
});
