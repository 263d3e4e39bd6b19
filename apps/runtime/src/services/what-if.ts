import { whatIf } from '@forkline/history';
import type { WhatIfQuery } from '../api/inputs.js';
import type { Scope } from '../processes/scope.js';
import type { WhatIfView } from '../views/index.js';

export function whatIfView(scope: Scope, { executor: name, threads }: WhatIfQuery): WhatIfView {
  const [{ member, executor }, ...others] = scope.named(name);
  const view = whatIf(member.history.snapshot, executor, threads);
  if (others.length === 0) return view;
  const tooThin = 'Each process has a queue of its own. Choose a process to see its prediction.';
  return { ...view, windowMs: 0, tasks: 0, tooThin, measured: null, predictions: [] };
}
