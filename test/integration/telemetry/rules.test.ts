// The alerts and the panels over several processes. monitoring/alerts.test.yml has each alert for one process.
import { spawnSync } from 'node:child_process';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { scratchFolder } from '../../support/commands.js';
import { requireProgram } from '../../support/programs.js';

const promtool = requireProgram('promtool');
const { panels } = JSON.parse(readFileSync('monitoring/grafana-dashboard.json', 'utf8'));

/** One value a minute for each metric, in promtool's notation, from the process with `labels`. */
const from = (labels: string, metrics: Record<string, string>) =>
  Object.entries(metrics).map(([metric, values]) => {
    const [name, own] = metric.split(' ');
    const all = [labels, name.startsWith('executor_') && 'name="q"', own].filter(Boolean);
    return { series: `${name}{${all}}`, values };
  });

/** Checks that each query gives these values, by labels, after `minutes`. */
function expectAnswers(series, minutes: number, answers: [query: string, Record<string, number>][]) {
  const folder = scratchFolder();
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const checks = answers.map(([expr, samples]) => ({
    expr,
    eval_time: `${minutes}m`,
    exp_samples: Object.entries(samples).map(([labels, value]) => ({ labels: `{${labels}}`, value })),
  }));
  const tests = [{ interval: '1m', input_series: series.flat(), promql_expr_test: checks }];
  writeFileSync(join(folder, 'test.yml'), JSON.stringify({ rule_files: [resolve('monitoring/alerts.yml')], tests }));
  const { status, stdout, stderr } = spawnSync(promtool, ['test', 'rules', 'test.yml'], { cwd: folder });
  expect(status, `${stdout}${stderr}`).toBe(0);
}

/** Checks that these alerts fire and no others. Each is its short name, and the labels of its process if it has any. */
function expectFiring(series, minutes: number, ...alerts: string[]) {
  const labelsOf = (alert) => alert.replace(/^(\w+) ?/, 'alertname="Forkline$1",');
  const firing = Object.fromEntries(alerts.map((alert) => [labelsOf(alert), 1]));
  expectAnswers(series, minutes, [['count by (alertname, instance, process) (ALERTS{alertstate="firing"})', firing]]);
}

function panel(title: string, target = 0) {
  const { expr } = panels.find((each) => each.title === title).targets[target];
  return expr.replaceAll('$__rate_interval', '4m').replace(/\$(instance|name)/g, '.*');
}

const threads = (active: number, size: number, max = size) => ({
  executor_active_threads: `${active}x200`,
  executor_pool_size_threads: `${size}x200`,
  executor_pool_max_threads: `${max}x200`,
});
const waits = (values: string) => ({
  'executor_idle_seconds_bucket le="1"': '0x200',
  'executor_idle_seconds_bucket le="2.5"': values,
  'executor_idle_seconds_bucket le="+Inf"': values,
});
const calm = { ...threads(0, 4), executor_queued_tasks: '0x200', executor_completed_tasks_total: '0+60x200' };
const submitter = { executor_remote_connected: '1x200', executor_completed_tasks_total: '0x200' };

describe.skipIf(!promtool).each([
  ['processes with a port each', 'instance="a"', 'instance="b"'],
  ['processes that share /metrics', 'instance="a",process="1"', 'instance="a",process="2"'],
])('%s', (_, first, second) => {
  test('a fault of one process is named, and not hidden by the others', () => {
    const troubled = from(first, {
      ...threads(1, 1, 4),
      ...waits('0+10x200'),
      executor_queued_tasks: '0+100x200',
      executor_rejected_tasks_total: '0+1x200',
      executor_thread_restarts_total: '0+1x200',
      executor_thread_start_failing: '1x200',
      executor_thread_heap_ratio: '0.95x200',
      executor_longest_running_seconds: '0+60x200',
      'executor_tasks_total outcome="failed"': '0+1x200',
      'executor_schedule_lag_seconds_bucket le="10"': '0+1x200',
      'executor_schedule_lag_seconds_bucket le="+Inf"': '0+1x200',
      nodejs_eventloop_lag_max_seconds: '2x200',
    });
    const well = from(second, { ...calm, 'executor_tasks_total outcome="succeeded"': '0+9000x200' });
    const alerts = `Saturated QueueGrowing RejectingTasks ThreadsCrashing ThreadsCannotStart ThreadNearHeapLimit
      TaskStuck TasksFailing ScheduleLate MainThreadBlocked`.split(/\s+/);
    expectFiring([troubled, well], 20, ...alerts.map((alert) => `${alert} ${first}`));
    const paused = from(first, { ...threads(0, 4), executor_queued_tasks: '5x200' });
    expectFiring([paused, well], 20, `QueueStalled ${first}`);
  });

  test('a shared queue raises each alert once', () => {
    const both = (metrics) => [first, second].map((labels) => from(labels, { ...submitter, ...metrics }));
    const swamped = { ...threads(4, 4), ...waits('0+10x200'), executor_queued_tasks: '0+100x200' };
    expectFiring(both(swamped), 20, 'Saturated', 'QueueGrowing');
    expectFiring(both({ ...threads(0, 0), executor_queued_tasks: '5x200' }), 20, 'QueueStalled');
  });

  test("a queue that runs one submitter's tasks has not stalled for another", () => {
    const queue = { ...submitter, ...threads(0, 4), executor_queued_tasks: '5x200' };
    const busy = from(`${second},job="other"`, { ...queue, executor_completed_tasks_total: '0+60x200' });
    expectFiring([from(first, queue), busy], 20);
  });

  test('a submitter that is cut off says only that', () => {
    const lost = from(first, { ...submitter, executor_remote_connected: '0x200' });
    expectFiring([lost, from(second, { ...submitter, ...calm })], 20, `RedisUnreachable ${first}`);
  });

  test('the panels add up pools, and count a shared queue once', () => {
    const metrics = {
      ...threads(3, 4),
      executor_queued_tasks: '50x200',
      executor_thread_heap_ratio: '0.5x200',
      executor_longest_running_seconds: '7x200',
      'executor_futures state="queued"': '25x200',
      'executor_tasks_total outcome="succeeded"': '0+60x200',
    };
    for (const [more, times] of [
      [{}, 2],
      [submitter, 1],
    ] as const) {
      expectAnswers([from(first, { ...metrics, ...more }), from(second, { ...metrics, ...more })], 10, [
        [panel('Queue depth'), { 'name="q"': 50 * times }],
        ...[3, 4, 4].map((count, target) => [panel('Threads', target), { 'name="q"': count * times }]),
        [panel('Throughput'), { 'name="q",outcome="succeeded"': 2 }],
        [panel('Unsettled futures'), { 'name="q",state="queued"': 50 }],
        [panel('Oldest running task'), { 'name="q"': 7 }],
        [panel('Fullest thread heap'), { 'name="q"': 0.5 }],
      ]);
    }
  });
});

describe.skipIf(!promtool)('what happened before the first scrape', () => {
  const counters = (values: string) => ({
    executor_schedule_failures_total: values,
    executor_rejected_tasks_total: values,
    executor_thread_restarts_total: values,
  });

  test('alerts, and clears in time', () => {
    const series = from('job="app"', counters('_x10 3x200'));
    expectFiring(series, 12, 'ScheduleEnded', 'RejectingTasks', 'ThreadsCrashing');
    expectFiring(series, 80);
  });

  test('is old news in an old process, but for a schedule that stays dead', () => {
    const series = from('job="app"', { ...counters('_x30 3x200'), process_start_time_seconds: '_x30 0x200' });
    expectFiring(series, 32, 'ScheduleEnded');
  });

  test('a schedule that dies again after a restart alerts again', () => {
    const restarted = { executor_schedule_failures_total: '1x200', process_start_time_seconds: '0x100 6000x100' };
    expectFiring(from('job="app"', restarted), 90);
    expectFiring(from('job="app"', restarted), 110, 'ScheduleEnded');
  });
});
