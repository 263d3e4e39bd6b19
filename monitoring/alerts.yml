# Alert rules for Forkline's executors. Add this file to `rule_files` in prometheus.yml, and tune the thresholds.
#
# Every submitter of a distributed queue reports that queue's depth and threads. The three rules on queues tell such
# series by executor_remote_connected, and raise one alert for the queue. Add your own labels that differ between processes
# to their lists of (instance, process, pod).
#
# increase() does not count what a counter held at its first scrape, so the rules on rare events also look for counters
# that are new and above zero.
groups:
  - name: forkline
    rules:
      # The monitor's own warnings, which name a cause. Each keeps its severity.
      - alert: ForklineWarning
        expr: forkline_warning{severity="critical"} or (forkline_warning and forkline_warning offset 1m)
        annotations:
          summary: "{{ $labels.rule }} in {{ or $labels.name $labels.instance }}."
          remedy: "The dashboard's Incidents page has the cause and the remedy. See forkline/docs/troubleshooting.md#{{ $labels.rule }}."

      - alert: ForklineProcessDown
        expr: |
          forkline_process_up == 0
          or (
            up == 0 and on (job, instance)
            (last_over_time(forkline_start_time_seconds[1d]) or last_over_time(executor_completed_tasks_total[1d]))
          )
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "{{ or $labels.process $labels.instance }} has died, or its main thread hangs."
          remedy: Open its recording with forkline open, which shows what it did last.

      # A supervisor may replace a dead process between two scrapes. A new release is a new series, and so no change.
      - alert: ForklineProcessRestarted
        expr: changes(forkline_start_time_seconds[15m]) > 0
        labels:
          severity: warning
        annotations:
          summary: "{{ or $labels.process $labels.instance }} has restarted with no new release."
          remedy: On the dashboard, go to the time just before the restart. If it was a deployment, set FORKLINE_RELEASE.

      - alert: ForklineSaturated
        expr: |
          (
            min_over_time(executor_queued_tasks[5m]) > 0
            and executor_active_threads >= (executor_pool_size_threads or executor_pool_max_threads) > 0
            and histogram_quantile(0.9, rate(executor_idle_seconds_bucket[5m])) > 1
            unless on (job, instance, name) executor_remote_connected
          ) or max without (instance, process, pod) (
            min_over_time(executor_queued_tasks[5m]) > 0
            and executor_active_threads >= executor_pool_max_threads > 0
            and on (job, instance, name) histogram_quantile(0.9, rate(executor_idle_seconds_bucket[5m])) > 1
            and on (job, instance, name) executor_remote_connected == 1
          )
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "Every thread of {{ $labels.name }} is busy, and a tenth of its tasks wait for over a second."
          remedy: Add threads if cores are free, and else machines.

      - alert: ForklineQueueGrowing
        expr: |
          (
            executor_queued_tasks > 100 and deriv(executor_queued_tasks[10m]) > 0
            unless on (job, instance, name) executor_remote_connected
          ) or max without (instance, process, pod) (
            executor_queued_tasks > 100 and deriv(executor_queued_tasks[10m]) > 0
            and on (job, instance, name) executor_remote_connected == 1
          )
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "The queue of {{ $labels.name }} keeps growing, and holds {{ $value }} tasks."
          remedy: Slow the producer with put() or map(), bound the queue, or add capacity.

      - alert: ForklineQueueStalled
        expr: |
          (
            executor_queued_tasks and min_over_time(executor_queued_tasks[5m]) > 0
            unless executor_active_threads > 0
            unless increase(executor_completed_tasks_total[5m]) > 0
            unless on (job, instance, name) executor_remote_connected
          ) or (
            max without (instance, process, pod) (
              executor_queued_tasks and min_over_time(executor_queued_tasks[5m]) > 0
              and on (job, instance, name) executor_remote_connected == 1
            )
            # One submitter may be idle while the tasks of another are run.
            unless ignoring (job, instance, process, pod) (
              (max_over_time(executor_active_threads[5m]) > 0 or increase(executor_completed_tasks_total[5m]) > 0)
              and on (job, instance, name) executor_remote_connected
            )
          )
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: "Tasks wait on {{ $labels.name }}, and nothing runs them."
          remedy: Resume the executor if it is paused. Start a worker if it is distributed.

      - alert: ForklineRejectingTasks
        expr: |
          increase(executor_rejected_tasks_total[5m]) > 0
          or (
            executor_rejected_tasks_total > 0
            unless last_over_time(executor_rejected_tasks_total[1h] offset 5m)
            unless on (job, instance, process) time() - process_start_time_seconds > 300
          )
        labels:
          severity: warning
        annotations:
          summary: "{{ $labels.name }} has rejected tasks in the last five minutes."
          remedy: Use put() to wait for room, or raise queueCapacity.

      - alert: ForklineTasksFailing
        expr: |
          sum without (outcome) (rate(executor_tasks_total{outcome="failed"}[5m]))
          / sum without (outcome) (rate(executor_tasks_total[5m])) > 0.05
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "{{ $value | humanizePercentage }} of {{ $labels.task }} tasks fail on {{ $labels.name }}."
          remedy: Read their errors on the dashboard or in their traces.

      - alert: ForklineTaskStuck
        expr: executor_longest_running_seconds > 600
        labels:
          severity: warning
        annotations:
          summary: "A task has run on {{ $labels.name }} for {{ $value | humanizeDuration }}."
          remedy: Take its thread's stack on the dashboard, and give such tasks a timeoutMs.

      - alert: ForklineThreadsCrashing
        expr: |
          increase(executor_thread_restarts_total[10m]) >= 3
          or (
            executor_thread_restarts_total >= 3
            unless last_over_time(executor_thread_restarts_total[1h] offset 10m)
            unless on (job, instance, process) time() - process_start_time_seconds > 600
          )
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.name }} keeps losing threads."
          remedy: The WorkerLostError of the failed tasks has the cause.

      - alert: ForklineThreadsCannotStart
        expr: executor_thread_start_failing == 1
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "New threads of {{ $labels.name }} die before they are ready."
          remedy: Check its setup task and its worker options.

      - alert: ForklineThreadNearHeapLimit
        expr: executor_thread_heap_ratio > 0.9
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "A thread of {{ $labels.name }} uses {{ $value | humanizePercentage }} of its heap limit."
          remedy: Look for what tasks keep between runs, or raise worker.resourceLimits.

      - alert: ForklineScheduleLate
        expr: histogram_quantile(0.9, rate(executor_schedule_lag_seconds_bucket[10m])) > 5
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: "Scheduled runs on {{ $labels.name }} start over five seconds late."
          remedy: Give the scheduler more threads, or make the period longer than a run.

      - alert: ForklineScheduleEnded
        expr: |
          increase(executor_schedule_failures_total[1h]) > 0
          or (executor_schedule_failures_total > 0 unless last_over_time(executor_schedule_failures_total[1h] offset 1h))
          # A process that restarts and fails again shows the same count as before.
          or (executor_schedule_failures_total > 0 and on (job, instance, process) changes(process_start_time_seconds[1h]) > 0)
        labels:
          severity: critical
        annotations:
          summary: "An error has ended a periodic task on {{ $labels.name }}. It will not run again."
          remedy: Mend the cause and schedule it again. Catch errors in a task that must go on.

      - alert: ForklineRedisUnreachable
        expr: executor_remote_connected == 0
        for: 1m
        labels:
          severity: critical
        annotations:
          summary: "{{ $labels.name }} cannot reach Redis."
          remedy: Check Redis and the network. The executor reconnects by itself.

      - alert: ForklineMainThreadBlocked
        # A long block is one sample among hundreds of short ones, so no percentile shows it.
        expr: |
          max_over_time(nodejs_eventloop_lag_max_seconds[1m]) > 0.25
          and on (job, instance) (forkline_start_time_seconds or executor_pool_size_threads)
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: "The main thread of {{ $labels.instance }} is blocked, so requests and results wait for it."
          remedy: Move its CPU work into tasks, and transfer or share large arguments.
