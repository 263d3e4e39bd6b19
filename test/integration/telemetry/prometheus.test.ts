import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { FAMILIES } from '../../../packages/core/src/telemetry/metrics/families.js';
import { freePort } from '../../../scripts/redis-server.mjs';
import { watched } from '../../support/child.js';
import { clientOf, monitorForTest, runCommand } from '../../support/monitor.js';
import { poolForTest, tasks } from '../../support/pool.js';
import { requireProgram } from '../../support/programs.js';

const [prometheus, promtool] = [requireProgram('prometheus'), requireProgram('promtool')];
const read = (path) => readFileSync(path, 'utf8');

function runPromtool(args, input?) {
  const { status, stdout, stderr } = spawnSync(promtool, args, { input, encoding: 'utf8' });
  return { status, output: stdout + stderr };
}

/** Starts a Prometheus that scrapes `urls`, and returns a way to call its API. */
async function startPrometheus(...urls) {
  const folder = mkdtempSync(join(tmpdir(), 'forkline-prometheus-'));
  const config = {
    global: { scrape_interval: '500ms', scrape_timeout: '500ms', evaluation_interval: '500ms' },
    rule_files: [resolve('monitoring/alerts.yml')],
    scrape_configs: [{ job_name: 'forkline', static_configs: [{ targets: urls.map((url) => new URL(url).host) }] }],
  };
  writeFileSync(join(folder, 'config.yml'), JSON.stringify(config));
  const address = `127.0.0.1:${await freePort()}`;
  const flags = ['--config.file=config.yml', '--storage.tsdb.path=data', '--enable-feature=exemplar-storage'];
  const server = spawn(prometheus, [...flags, `--web.listen-address=${address}`], { cwd: folder, stdio: 'ignore' });
  const closed = once(server, 'close');
  onTestFinished(async () => {
    server.kill('SIGKILL');
    await closed;
    rmSync(folder, { recursive: true });
  });
  return async (path, query) => {
    const reply = await (await fetch(`http://${address}/api/v1/${path}?${new URLSearchParams({ query })}`)).json();
    expect(reply.error, query).toBeUndefined();
    return reply.data.result ?? reply.data;
  };
}

test('the alerts and the docs name only metrics that exist, and the docs name them all', () => {
  const names = FAMILIES.map(({ name }) => name);
  const namesIn = (path) => new Set(read(path).match(/\bexecutor_\w+?(?=(_bucket|_sum|_count)?\b)/g));
  expect(names).toEqual(expect.arrayContaining([...namesIn('monitoring/alerts.yml')]));
  expect(namesIn('docs/observability.md')).toEqual(new Set(names));
});

describe.skipIf(!prometheus || !promtool)('with the real Prometheus', () => {
  test('every alert rule has a test, and passes it', () => {
    for (const [, alert] of read('monitoring/alerts.yml').matchAll(/alert: (\w+)/g)) {
      expect(read('monitoring/alerts.test.yml')).toContain(`- alertname: ${alert}\n`);
    }
    expect(runPromtool(['test', 'rules', 'monitoring/alerts.test.yml'])).toMatchObject({ status: 0 });
  });

  test('any text can be a label', async () => {
    const { url } = await monitorForTest();
    await poolForTest({ name: 'a "b" \\ é\n{c}' }).submit(tasks.echo(1));
    const text = await (await fetch(`${url}/metrics`)).text();
    expect(text).toContain('executor_completed_tasks_total{name="a \\"b\\" \\\\ é\\n{c}"} 1');
    expect(runPromtool(['check', 'metrics'], text)).toEqual({ status: 0, output: '' });
  });

  test('it scrapes the command, counts exactly, keeps exemplars, fills every panel, and alerts on a warning, a stall and a death', async () => {
    const command = runCommand(['serve', '--port', '0'], { FORKLINE_RELEASE: 'v1 "beta"' });
    const url = await command.url();
    const poolless = watched(process.execPath, ['test/browser/fixtures/past-stall.mjs']);
    onTestFinished(() => void poolless.child.kill('SIGKILL'));
    const stalledUrl = await poolless.printed(/http:\S+(?=\n)/);
    const ask = await startPrometheus(url, stalledUrl);
    const { submit } = clientOf(url).workloads;
    await submit.mutate({ executor: 'pool', workload: 'noop', count: 1_234 });
    await submit.mutate({ executor: 'pool', workload: 'fail', count: 5 });
    await submit.mutate({ executor: 'scheduler', workload: 'crash', count: 10 });
    const answerTo = async (query) => Number((await ask('query', query))[0]?.value[1]);

    await expect.poll(() => answerTo('executor_completed_tasks_total{name="pool"}'), { interval: 100 }).toBe(1_239);
    await expect.poll(() => answerTo('executor_tasks_total{task="workloads.noop",outcome="succeeded"}')).toBe(1_234);
    await expect.poll(() => answerTo('executor_seconds_count{name="pool"}')).toBe(1_239);
    const [{ exemplars }] = await ask('query_exemplars', 'executor_seconds_bucket');
    expect(exemplars[0].labels.trace_id).toMatch(/^[\da-f]{32}$/);

    const { panels } = JSON.parse(read('monitoring/grafana-dashboard.json'));
    for (const { expr } of panels.flatMap((panel) => panel.targets)) {
      const query = expr.replaceAll('$__rate_interval', '1m').replace(/\$(instance|name)/g, '.*');
      await expect.poll(() => ask('query', query), { message: query, interval: 100 }).not.toEqual([]);
    }
    const text = await (await fetch(`${url}/metrics`)).text();
    expect(runPromtool(['check', 'metrics'], text)).toEqual({ status: 0, output: '' });

    expect(await answerTo('count(forkline_start_time_seconds{release=`v1 "beta"`})')).toBe(1);
    const crashing = 'ALERTS{alertname="ForklineWarning",rule="crash-loop",name="scheduler",alertstate="firing"}';
    await expect.poll(() => answerTo(crashing), { interval: 100 }).toBe(1);
    const blocked = `ALERTS{alertname="ForklineMainThreadBlocked",instance="${new URL(stalledUrl).host}"}`;
    await expect.poll(() => answerTo(blocked), { interval: 100 }).toBe(1);
    command.child.kill('SIGKILL');
    await expect
      .poll(() => answerTo(`ALERTS{alertname="ForklineProcessDown",instance="${new URL(url).host}"}`), {
        interval: 100,
      })
      .toBe(1);
  });
});
