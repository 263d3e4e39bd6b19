import { guarded } from '@forkline/core/support';
import type { HealthWarning } from '@forkline/facts';
import type { Incident, IncidentLog } from '@forkline/history';

/** What is wrong, the evidence and the remedy. */
export interface Warning extends HealthWarning {
  /** When it went away; `null` as it is raised. */
  untilAt: number | null;
}

export type OnWarning = (warning: Warning, state: 'raised' | 'cleared') => unknown;

/** Gives a function that tells `onWarning` of each incident that has begun or ended since it was last called. */
export function announcer(incidents: IncidentLog, onWarning: OnWarning): () => void {
  const standing = new Set<string>();
  const tell = ({ raisedAt: _, isOver: __, changedAt: ___, ...warning }: Incident, state: 'raised' | 'cleared'): void =>
    guarded('onWarning', () => onWarning(structuredClone(warning), state));
  return () => {
    for (const incident of incidents.all()) {
      const key = `${incident.raisedAt} ${incident.id}`;
      if (incident.isOver) {
        if (standing.delete(key)) tell(incident, 'cleared');
      } else if (!standing.has(key)) {
        standing.add(key);
        tell({ ...incident, untilAt: null }, 'raised');
      }
    }
  };
}
