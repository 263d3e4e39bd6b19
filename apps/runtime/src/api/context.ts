import type * as View from '../views/index.js';
import type * as Input from './inputs.js';
import type { ExecutorControls, InputOf, OutputOf, Queries, SingleControls } from './procedures.js';

/** What the procedures call. The router knows only this, so its type carries nothing of the monitor's insides. */
export interface Services {
  query<Name extends keyof Queries>(
    name: Name,
    query: InputOf<Queries[Name]> & Input.Selection,
  ): Promise<OutputOf<Queries[Name]>>;
  control<Name extends keyof SingleControls>(
    name: Name,
    input: InputOf<SingleControls[Name]> & Input.Target,
  ): Promise<OutputOf<SingleControls[Name]> & View.InProcess>;
  controlExecutor(name: keyof ExecutorControls, input: Input.Resize): Promise<View.ExecutorView>;
  setDemo(demo: boolean, input: Input.Target): Promise<{ demo: boolean }>;
  /** For another monitor. Each excerpt is what a line of a recording holds. */
  pull(input: Input.Pull): Promise<{ state: View.ProcessState; excerpt: unknown }[]>;
  /** For a sibling that is asked for the moment of a frame that this process sent. */
  moment(at: number): Promise<View.MomentView | null>;
  /** It is about several moments, and so no query of one scope. */
  compare(query: Input.CompareQuery): Promise<View.ComparisonView>;
  frame(selection: Input.Selection): Promise<View.Frame>;
  subscribe(signal: AbortSignal | undefined): Promise<AsyncIterable<View.Frame>>;
}

/** One request's standing. */
export interface Caller {
  session(): View.SessionView;
  /** Sets the cookie if the token is right, and says whether it was. */
  signIn(token: string): Promise<boolean>;
  signOut(): Promise<void>;
}

export interface Context {
  services: Services;
  caller: Caller;
}
