import { MOST_TASK_NAMES } from '@forkline/core/observe';
import { now } from '@forkline/core/support';
import { type Context, INVALID_SPAN_CONTEXT, type Tracer, type TracerProvider, trace } from '@opentelemetry/api';

const TRACES_PER_SECOND = 200;
const TRACES_IN_A_BURST = 1_000;

const NOT_SAMPLED = trace.wrapSpanContext(INVALID_SPAN_CONTEXT);

/** A token bucket for each task name, so that a flood of one task does not crowd out the traces of the others. */
export class TraceBudget {
  /** When each bucket will be full again. Names past the limit share one. */
  readonly #fullAt = new Map<string, number>();

  take(name: string, time: number): boolean {
    const key = this.#fullAt.size < MOST_TASK_NAMES || this.#fullAt.has(name) ? name : '';
    const costMs = 1000 / TRACES_PER_SECOND;
    const fullAt = Math.max(this.#fullAt.get(key) ?? 0, time) + costMs;
    if (fullAt - time > TRACES_IN_A_BURST * costMs) return false;
    this.#fullAt.set(key, fullAt);
    return true;
  }
}

/**
 * Limits how many traces tasks may begin; a task with a parent follows that parent. It stands in front of the SDK
 * rather than being its sampler, because the SDK makes ids and copies attributes before it asks a sampler.
 */
export function rateLimited(provider: TracerProvider): TracerProvider {
  const budget = new TraceBudget();
  const tracer = provider.getTracer('forkline');
  const hasParent = (context: Context | undefined): boolean => !context || trace.getSpan(context) !== undefined;
  const limited: Tracer = {
    startSpan: (name, options, context) =>
      hasParent(context) || budget.take(name, now()) ? tracer.startSpan(name, options, context) : NOT_SAMPLED,
    startActiveSpan: tracer.startActiveSpan.bind(tracer),
  };
  return { getTracer: (name, ...rest) => (name === 'forkline' ? limited : provider.getTracer(name, ...rest)) };
}
