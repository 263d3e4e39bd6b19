import type * as View from '../views/index.js';
import type * as Input from './inputs.js';

/** What the procedures call. The router knows only this, so its type carries nothing of the monitor's insides. */
export interface Services {
  executors: {
    list(): View.ExecutorStats[];
    get(name: string): View.ExecutorDetail;
    setPaused(name: string, paused: boolean): View.ExecutorView;
    resize(input: Input.Resize): View.ExecutorView;
  };
  history: {
    series(query: Input.SeriesQuery): View.SeriesView;
    latency(query: Input.LatencyQuery): View.LatencyView;
    timeline(query: Input.TimelineQuery): View.TimelineView;
    chromeTrace(executor: string | undefined): View.ChromeTrace;
  };
  tasks: {
    list(query: Input.TaskQuery): View.TaskPage;
    get(id: string): View.TaskDetail | null;
    cancel(id: string, interrupt: boolean): { cancelled: boolean };
    retry(id: string): { id: string };
  };
  threads: {
    stack(threadId: number): Promise<View.StackView>;
    profile(threadId: number, durationMs: number): Promise<View.ProfileView>;
    heap(threadId: number): Promise<View.HeapView>;
  };
  schedules: {
    list(executor: string | undefined): View.SchedulePage;
    create(input: Input.CreateSchedule): { id: string };
    cancel(id: string): { cancelled: boolean };
  };
  catalog: { list(): View.WorkloadView[] };
  runs: { list(): View.RunView[]; submit(input: Input.Submit): View.RunView; stop(id: string): View.RunView };
  scenarios: { list(): View.ScenarioView[]; start(id: string): View.RunView };
  demo: { start(): void; stop(): void };
  health: { view(): View.HealthView };
  feed: { subscribe(signal: AbortSignal | undefined): AsyncIterable<View.Frame> };
}

/** One request's standing. */
export interface Caller {
  session(): View.SessionView;
  /** Sets the cookie if the token is right, and says whether it was. */
  signIn(token: string): Promise<boolean>;
  signOut(): void;
}

export interface Context {
  services: Services;
  caller: Caller;
}
