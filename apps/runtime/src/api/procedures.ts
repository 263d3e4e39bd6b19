// The API, by the name of each procedure. A control that is added to `ProcessControls` needs its work in
// local/local-process.ts, its target in services/controls.ts and its line in router.ts. It then works for every process.
import type * as View from '../views/index.js';
import type * as Input from './inputs.js';

/** What a live process is asked, because it knows more than a copy of its history does. */
export interface ProcessQueries {
  'tasks.list'(query: Input.TaskQuery): View.TaskPage;
  'tasks.get'(query: Input.TaskById): View.TaskDetail | null;
  'schedules.list'(query: Input.AnyExecutor): View.SchedulePage;
  'workloads.list'(query: Input.Selection): View.WorkloadView[];
  'workloads.runs'(query: Input.Selection): View.RunView[];
  'scenarios.list'(query: Input.Selection): View.ScenarioView[];
}

export interface Queries extends ProcessQueries {
  health(query: Input.Selection): View.HealthView;
  'processes.list'(query: Input.Selection): View.ProcessRow[];
  'threads.stalls'(query: Input.Selection): (View.StallView & View.InProcess)[];
  'executors.list'(query: Input.Selection): View.ExecutorStats[];
  'executors.get'(query: Input.OneExecutor): View.ExecutorDetail;
  'executors.whatIf'(query: Input.WhatIfQuery): View.WhatIfView;
  'incidents.list'(query: Input.IncidentQuery): View.IncidentView[];
  'history.starts'(query: Input.WindowQuery): View.StartView[];
  'history.heap'(query: Input.HeapQuery): View.HeapHistoryView;
  'history.series'(query: Input.SeriesQuery): View.SeriesView;
  'history.latency'(query: Input.LatencyQuery): View.LatencyView;
  'history.timeline'(query: Input.TimelineQuery): View.TimelineView;
  'history.chromeTrace'(query: Input.AnyExecutor): View.ChromeTrace;
}

/** Controls that act on one process, and give its answer. */
export interface SingleControls {
  'tasks.cancel'(input: Input.CancelTask): { cancelled: boolean };
  'tasks.retry'(input: Input.ById): { id: string };
  'threads.stack'(input: Input.ByThread): Promise<View.StackView>;
  'threads.profile'(input: Input.Profile): Promise<View.ProfileView>;
  'threads.allocations'(input: Input.Profile): Promise<View.AllocationsView>;
  'threads.heap'(input: Input.ByThread): Promise<View.HeapView>;
  'schedules.create'(input: Input.CreateSchedule): { id: string };
  'schedules.cancel'(input: Input.ById): { cancelled: boolean };
  'workloads.submit'(input: Input.Submit): View.RunView;
  'workloads.stop'(input: Input.ById): View.RunView;
  'scenarios.start'(input: Input.StartScenario): View.RunView;
}

/** Controls that act on every process with an executor of that name. */
export interface ExecutorControls {
  'executors.pause'(input: Input.ByExecutor): void;
  'executors.resume'(input: Input.ByExecutor): void;
  'executors.resize'(input: Input.Resize): void;
}

export interface ProcessControls extends SingleControls, ExecutorControls {
  'demo.start'(input: Input.Target): void;
  'demo.stop'(input: Input.Target): void;
}

export type InputOf<Procedure> = Procedure extends (input: infer Input) => unknown ? Input : never;
export type OutputOf<Procedure> = Procedure extends (input: never) => infer Output ? Awaited<Output> : never;
