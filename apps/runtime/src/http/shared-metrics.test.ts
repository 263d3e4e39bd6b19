import { expect, test } from 'vitest';
import { joinExpositions } from './shared-metrics.js';

test('each metric has one header, and every sample gains the label, whatever its own labels hold', () => {
  const header = (name, help = 'Help.') => `# HELP ${name} ${help}\n# TYPE ${name} gauge\n`;
  const lines = joinExpositions([
    { process: 'a:1', text: `${header('x')}x{name="} \\" {"} 1 # {trace_id="f"} 2\n\n${header('y')}y 3\n# EOF\n` },
    {
      process: 'a:2',
      text: `${header('x', 'Other words.')}x{name="q",process="2"} 4\n${header('z')}executor_z{name="q",process="2"} 5\n`,
    },
  ]);
  expect(lines.join('\n')).toBe(
    `${header('x')}x{name="} \\" {",process="a:1"} 1 # {trace_id="f"} 2\nx{name="q",exported_process="2",process="a:2"} 4\n` +
      `${header('y')}y{process="a:1"} 3\n${header('z')}executor_z{name="q",process="a:2"} 5`,
  );
});
