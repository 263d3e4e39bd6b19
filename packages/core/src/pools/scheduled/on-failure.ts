import { refuse } from '../../support/checks.js';

/** Whether a failed run ends its series. Either way the failure is reported. */
export type OnFailure = 'stop' | 'continue';

/** Throws unless it is one of the two, or left out. */
export function checkOnFailure(onFailure: OnFailure | undefined): void {
  if (![undefined, 'stop', 'continue'].includes(onFailure)) refuse('onFailure', '"stop" or "continue"', onFailure);
}
