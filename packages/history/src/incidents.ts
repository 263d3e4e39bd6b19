import { DEFAULT_WARNING, type HealthWarning } from '@forkline/facts';

/** The warnings that a monitor raises about other processes. Each process of a cluster notices them by itself. */
export const ABOUT_OTHERS: HealthWarning['rule'][] = ['process-blocked', 'monitor-unreachable', 'clock-skew'];

/** One warning from its beginning to its end, in its latest words, unless it has been worse. */
export interface Incident extends HealthWarning {
  /** When it was first shown. Its `sinceAt` is earlier if its symptoms were. */
  raisedAt: number;
  /** When it went away. `null` while it stands. */
  untilAt: number | null;
  /** Whether it has been away for too long to come back. */
  isOver: boolean;
  /** When any of those changed, or its severity, or it got a stack. */
  changedAt: number;
}

export const DEFAULT_INCIDENT: Incident = {
  ...DEFAULT_WARNING,
  raisedAt: 0,
  untilAt: null,
  isOver: false,
  changedAt: 0,
};

const keyOf = ({ id, raisedAt }: Incident): string => `${raisedAt} ${id}`;

/** The higher severity, in the words that it had at its highest `count`. Of two that are as bad, the later. */
function worstOf(earlier: HealthWarning, later: HealthWarning): HealthWarning {
  if (earlier.severity !== later.severity) return earlier.severity === 'critical' ? earlier : later;
  return later.count < earlier.count ? earlier : later;
}

/** The latest incidents of one process. */
export class IncidentLog {
  /** A warning that is back within this time is the same incident. */
  flickerMs = 30_000;
  readonly #most: number;
  readonly #incidents = new Map<string, Incident>();

  constructor(most: number) {
    this.#most = most;
  }

  /** Oldest first. */
  all(): Incident[] {
    return [...this.#incidents.values()];
  }

  after(at: number): Incident[] {
    return this.all().filter(({ changedAt }) => changedAt > at);
  }

  /** Takes in all the warnings that stand at a time. */
  note(warnings: readonly HealthWarning[], at: number): void {
    const unseen = new Map(warnings.map((warning) => [warning.id, warning]));
    for (const incident of this.all().filter(({ isOver }) => !isOver)) {
      const { id, sinceAt, untilAt, severity, frames } = incident;
      const warning = unseen.get(id);
      unseen.delete(id);
      if (warning) {
        const words = worstOf(incident, warning);
        const isNews = untilAt !== null || words.severity !== severity || words.frames.length > frames.length;
        this.add({ ...incident, ...words, sinceAt, untilAt: null, changedAt: isNews ? at : incident.changedAt });
      } else if (untilAt === null) this.add({ ...incident, untilAt: at, changedAt: at });
      else if (at - untilAt >= this.flickerMs) this.add({ ...incident, isOver: true, changedAt: at });
    }
    for (const warning of unseen.values()) {
      this.add({ ...warning, raisedAt: at, untilAt: null, isOver: false, changedAt: at });
    }
  }

  /** Takes in an incident, unless it has later news of it. */
  add(incident: Incident): void {
    const key = keyOf(incident);
    if (incident.changedAt >= (this.#incidents.get(key)?.changedAt ?? 0)) this.#incidents.set(key, incident);
    if (this.#incidents.size <= this.#most) return;
    const oldestOver = this.all().find(({ isOver }) => isOver);
    if (oldestOver) this.#incidents.delete(keyOf(oldestOver));
  }
}
