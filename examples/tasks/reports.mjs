import { createHash } from 'node:crypto';
import { gzipSync } from 'node:zlib';
import { propagation, trace } from '@opentelemetry/api';

const tracer = trace.getTracer('reports');

function step(name, work) {
  return tracer.startActiveSpan(name, (span) => {
    try {
      return work();
    } finally {
      span.end();
    }
  });
}

/** Builds a compressed table of squares, and returns its checksum and who asked for it. */
export function build(rows) {
  trace.getActiveSpan()?.setAttribute('report.rows', rows);
  const text = step('render', () => Array.from({ length: rows }, (_, row) => `${row},${row * row}`).join('\n'));
  const bytes = step('compress', () => gzipSync(text));
  const tenant = propagation.getActiveBaggage()?.getEntry('tenant')?.value;
  return { tenant, checksum: createHash('sha256').update(bytes).digest('hex') };
}
