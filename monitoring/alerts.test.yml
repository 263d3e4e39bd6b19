# Run with: promtool test rules alerts.test.yml
rule_files: [alerts.yml]
evaluation_interval: 1m

tests:
  - name: a full pool alerts only when tasks wait long
    interval: 1m
    input_series:
      - { series: 'executor_queued_tasks{name="images"}', values: 5x30 }
      - { series: 'executor_active_threads{name="images"}', values: 4x30 }
      - { series: 'executor_pool_max_threads{name="images"}', values: 4x30 }
      - { series: 'executor_idle_seconds_bucket{name="images", le="1"}', values: 0x30 }
      - { series: 'executor_idle_seconds_bucket{name="images", le="2.5"}', values: 0+10x30 }
      - { series: 'executor_idle_seconds_bucket{name="images", le="+Inf"}', values: 0+10x30 }
      - { series: 'executor_queued_tasks{name="brisk"}', values: 5x30 }
      - { series: 'executor_active_threads{name="brisk"}', values: 4x30 }
      - { series: 'executor_pool_max_threads{name="brisk"}', values: 4x30 }
      - { series: 'executor_idle_seconds_bucket{name="brisk", le="1"}', values: 0+10x30 }
      - { series: 'executor_idle_seconds_bucket{name="brisk", le="2.5"}', values: 0+10x30 }
      - { series: 'executor_idle_seconds_bucket{name="brisk", le="+Inf"}', values: 0+10x30 }
    alert_rule_test:
      - { alertname: ForklineSaturated, eval_time: 3m, exp_alerts: [] }
      - alertname: ForklineSaturated
        eval_time: 10m
        exp_alerts:
          - exp_labels: { name: images, severity: warning }
            exp_annotations:
              summary: Every thread of images is busy, and a tenth of its tasks wait for over a second.
              remedy: Add threads if cores are free, and else machines.

  - name: a deep queue alerts only when it grows
    interval: 1m
    input_series:
      - { series: 'executor_queued_tasks{name="images"}', values: 0+100x30 }
      - { series: 'executor_queued_tasks{name="draining"}', values: 5000-100x30 }
    alert_rule_test:
      - { alertname: ForklineQueueGrowing, eval_time: 5m, exp_alerts: [] }
      - alertname: ForklineQueueGrowing
        eval_time: 15m
        exp_alerts:
          - exp_labels: { name: images, severity: warning }
            exp_annotations:
              summary: The queue of images keeps growing, and holds 1500 tasks.
              remedy: Slow the producer with put() or map(), bound the queue, or add capacity.

  - name: waiting tasks alert only when none runs
    interval: 1m
    input_series:
      - { series: 'executor_queued_tasks{name="images"}', values: 5x30 }
      - { series: 'executor_active_threads{name="images"}', values: 0x30 }
      - { series: 'executor_completed_tasks_total{name="images"}', values: 9x30 }
      - { series: 'executor_queued_tasks{name="long-task"}', values: 5x30 }
      - { series: 'executor_active_threads{name="long-task"}', values: 1x30 }
      - { series: 'executor_completed_tasks_total{name="long-task"}', values: 9x30 }
    alert_rule_test:
      - { alertname: ForklineQueueStalled, eval_time: 3m, exp_alerts: [] }
      - alertname: ForklineQueueStalled
        eval_time: 10m
        exp_alerts:
          - exp_labels: { name: images, severity: critical }
            exp_annotations:
              summary: Tasks wait on images, and nothing runs them.
              remedy: Resume the executor if it is paused. Start a worker if it is distributed.

  - name: a rejection alerts, and clears
    interval: 1m
    input_series:
      - { series: 'executor_rejected_tasks_total{name="images"}', values: 0 0 0 4x20 }
    alert_rule_test:
      - { alertname: ForklineRejectingTasks, eval_time: 15m, exp_alerts: [] }
      - alertname: ForklineRejectingTasks
        eval_time: 4m
        exp_alerts:
          - exp_labels: { name: images, severity: warning }
            exp_annotations:
              summary: images has rejected tasks in the last five minutes.
              remedy: Use put() to wait for room, or raise queueCapacity.

  - name: failures are judged for each task name
    interval: 1m
    input_series:
      - { series: 'executor_tasks_total{name="images", task="images.crop", outcome="failed"}', values: 0+10x30 }
      - { series: 'executor_tasks_total{name="images", task="images.crop", outcome="succeeded"}', values: 0+30x30 }
      - { series: 'executor_tasks_total{name="images", task="images.resize", outcome="failed"}', values: 0+1x30 }
      - { series: 'executor_tasks_total{name="images", task="images.resize", outcome="succeeded"}', values: 0+9000x30 }
    alert_rule_test:
      - { alertname: ForklineTasksFailing, eval_time: 3m, exp_alerts: [] }
      - alertname: ForklineTasksFailing
        eval_time: 10m
        exp_alerts:
          - exp_labels: { name: images, task: images.crop, severity: warning }
            exp_annotations:
              summary: 25% of images.crop tasks fail on images.
              remedy: Read their errors on the dashboard or in their traces.

  - name: a task alerts after ten minutes
    interval: 1m
    input_series:
      - { series: 'executor_longest_running_seconds{name="images"}', values: 0+60x30 }
    alert_rule_test:
      - { alertname: ForklineTaskStuck, eval_time: 9m, exp_alerts: [] }
      - alertname: ForklineTaskStuck
        eval_time: 12m
        exp_alerts:
          - exp_labels: { name: images, severity: warning }
            exp_annotations:
              summary: A task has run on images for 12m 0s.
              remedy: Take its thread's stack on the dashboard, and give such tasks a timeoutMs.

  - name: one lost thread is no crash loop
    interval: 1m
    input_series:
      - { series: 'executor_thread_restarts_total{name="images"}', values: 0+1x30 }
      - { series: 'executor_thread_restarts_total{name="once"}', values: 0 0 1x28 }
    alert_rule_test:
      - { alertname: ForklineThreadsCrashing, eval_time: 1m, exp_alerts: [] }
      - alertname: ForklineThreadsCrashing
        eval_time: 10m
        exp_alerts:
          - exp_labels: { name: images, severity: critical }
            exp_annotations:
              summary: images keeps losing threads.
              remedy: The WorkerLostError of the failed tasks has the cause.

  - name: threads that cannot start alert until they can
    interval: 1m
    input_series:
      - { series: 'executor_thread_start_failing{name="images"}', values: 1x5 0x10 }
    alert_rule_test:
      - { alertname: ForklineThreadsCannotStart, eval_time: 8m, exp_alerts: [] }
      - alertname: ForklineThreadsCannotStart
        eval_time: 3m
        exp_alerts:
          - exp_labels: { name: images, severity: critical }
            exp_annotations:
              summary: New threads of images die before they are ready.
              remedy: Check its setup task and its worker options.

  - name: a heap alerts when it stays full
    interval: 1m
    input_series:
      - { series: 'executor_thread_heap_ratio{name="images"}', values: 0.95x30 }
      - { series: 'executor_thread_heap_ratio{name="collected"}', values: 0.95x2 0.2x27 }
    alert_rule_test:
      - { alertname: ForklineThreadNearHeapLimit, eval_time: 2m, exp_alerts: [] }
      - alertname: ForklineThreadNearHeapLimit
        eval_time: 10m
        exp_alerts:
          - exp_labels: { name: images, severity: warning }
            exp_annotations:
              summary: A thread of images uses 95% of its heap limit.
              remedy: Look for what tasks keep between runs, or raise worker.resourceLimits.

  - name: late runs alert, and punctual ones do not
    interval: 1m
    input_series:
      - { series: 'executor_schedule_lag_seconds_bucket{name="images", le="5"}', values: 0x30 }
      - { series: 'executor_schedule_lag_seconds_bucket{name="images", le="10"}', values: 0+10x30 }
      - { series: 'executor_schedule_lag_seconds_bucket{name="images", le="+Inf"}', values: 0+10x30 }
      - { series: 'executor_schedule_lag_seconds_bucket{name="punctual", le="5"}', values: 0+10x30 }
      - { series: 'executor_schedule_lag_seconds_bucket{name="punctual", le="10"}', values: 0+10x30 }
      - { series: 'executor_schedule_lag_seconds_bucket{name="punctual", le="+Inf"}', values: 0+10x30 }
    alert_rule_test:
      - { alertname: ForklineScheduleLate, eval_time: 5m, exp_alerts: [] }
      - alertname: ForklineScheduleLate
        eval_time: 15m
        exp_alerts:
          - exp_labels: { name: images, severity: warning }
            exp_annotations:
              summary: Scheduled runs on images start over five seconds late.
              remedy: Give the scheduler more threads, or make the period longer than a run.

  - name: a schedule that an error ended alerts
    interval: 1m
    input_series:
      - { series: 'executor_schedule_failures_total{name="images"}', values: 0x4 1x25 }
    alert_rule_test:
      - { alertname: ForklineScheduleEnded, eval_time: 3m, exp_alerts: [] }
      - alertname: ForklineScheduleEnded
        eval_time: 20m
        exp_alerts:
          - exp_labels: { name: images, severity: critical }
            exp_annotations:
              summary: An error has ended a periodic task on images. It will not run again.
              remedy: Mend the cause and schedule it again. Catch errors in a task that must go on.

  - name: a lost connection alerts until it is back
    interval: 1m
    input_series:
      - { series: 'executor_remote_connected{name="images"}', values: 0x5 1x10 }
    alert_rule_test:
      - { alertname: ForklineRedisUnreachable, eval_time: 8m, exp_alerts: [] }
      - alertname: ForklineRedisUnreachable
        eval_time: 3m
        exp_alerts:
          - exp_labels: { name: images, severity: critical }
            exp_annotations:
              summary: images cannot reach Redis.
              remedy: Check Redis and the network. The executor reconnects by itself.

  - name: only processes with Forkline are judged, also one with no pool
    interval: 1m
    input_series:
      - { series: 'nodejs_eventloop_lag_max_seconds{instance="api"}', values: 0.5x30 }
      - { series: 'nodejs_eventloop_lag_max_seconds{instance="other"}', values: 0.5x30 }
      - { series: 'executor_pool_size_threads{name="images", instance="api"}', values: 4x30 }
      - { series: 'nodejs_eventloop_lag_max_seconds{instance="web"}', values: 0.5x30 }
      - { series: 'forkline_start_time_seconds{instance="web"}', values: 1x30 }
    alert_rule_test:
      - { alertname: ForklineMainThreadBlocked, eval_time: 3m, exp_alerts: [] }
      - alertname: ForklineMainThreadBlocked
        eval_time: 10m
        exp_alerts:
          - exp_labels: { instance: api, severity: warning }
            exp_annotations:
              summary: The main thread of api is blocked, so requests and results wait for it.
              remedy: Move its CPU work into tasks, and transfer or share large arguments.
          - exp_labels: { instance: web, severity: warning }
            exp_annotations:
              summary: The main thread of web is blocked, so requests and results wait for it.
              remedy: Move its CPU work into tasks, and transfer or share large arguments.

  - name: a critical warning alerts at once, and another after a minute
    interval: 1m
    input_series:
      - { series: 'forkline_warning{instance="api", rule="deadlock", severity="critical"}', values: _ 1 stale }
      - { series: 'forkline_warning{name="images", rule="hot-key", severity="warning"}', values: _ 1 1 stale }
    alert_rule_test:
      - alertname: ForklineWarning
        eval_time: 1m
        exp_alerts:
          - exp_labels: { instance: api, rule: deadlock, severity: critical }
            exp_annotations:
              summary: deadlock in api.
              remedy: The dashboard's Incidents page has the cause and the remedy. See forkline/docs/troubleshooting.md#deadlock.
      - alertname: ForklineWarning
        eval_time: 2m
        exp_alerts:
          - exp_labels: { name: images, rule: hot-key, severity: warning }
            exp_annotations:
              summary: hot-key in images.
              remedy: The dashboard's Incidents page has the cause and the remedy. See forkline/docs/troubleshooting.md#hot-key.
      - { alertname: ForklineWarning, eval_time: 3m, exp_alerts: [] }

  - name: a death alerts, alone or in a cluster, but not that of another program
    interval: 1m
    input_series:
      - { series: 'up{instance="api"}', values: 1x4 0x30 }
      - { series: 'forkline_start_time_seconds{instance="api"}', values: 1x4 stale }
      - { series: 'up{instance="other"}', values: 1x4 0x30 }
      - { series: 'forkline_process_up{instance="web", process="web:7"}', values: 1x4 0x30 }
      - { series: 'forkline_process_up{instance="web", process="web:8"}', values: 1x34 }
    alert_rule_test:
      - { alertname: ForklineProcessDown, eval_time: 5m, exp_alerts: [] }
      - alertname: ForklineProcessDown
        eval_time: 30m
        exp_alerts:
          - exp_labels: { instance: api, severity: critical }
            exp_annotations:
              summary: api has died, or its main thread hangs.
              remedy: Open its recording with forkline open, which shows what it did last.
          - exp_labels: { instance: web, process: "web:7", severity: critical }
            exp_annotations:
              summary: web:7 has died, or its main thread hangs.
              remedy: Open its recording with forkline open, which shows what it did last.

  - name: a restart alerts, and a deployment does not
    interval: 1m
    input_series:
      - { series: 'forkline_start_time_seconds{instance="api", release="1"}', values: 0x4 290x30 }
      - { series: 'forkline_start_time_seconds{instance="web", release="1"}', values: 0x4 stale }
      - { series: 'forkline_start_time_seconds{instance="web", release="2"}', values: _x5 290x30 }
    alert_rule_test:
      - { alertname: ForklineProcessRestarted, eval_time: 25m, exp_alerts: [] }
      - alertname: ForklineProcessRestarted
        eval_time: 6m
        exp_alerts:
          - exp_labels: { instance: api, release: "1", severity: warning }
            exp_annotations:
              summary: api has restarted with no new release.
              remedy: On the dashboard, go to the time just before the restart. If it was a deployment, set FORKLINE_RELEASE.
