import type { ReactNode } from 'react';
import { formatCompact, formatCount } from '../text/format';
import { tint } from '../theme/palette';

interface StealMatrixProps {
  /** A short name for each thread. */
  threads: readonly string[];
  /** By thief, then by victim. */
  steals: readonly (readonly number[])[];
}

/** Who stole from whom. A dark column is a thread that makes the work; a dark row is one that lives on others'. */
export function StealMatrix({ threads, steals }: StealMatrixProps): ReactNode {
  const most = Math.max(1, ...steals.flat());
  const head = 'whitespace-nowrap px-1 font-medium text-muted';
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: the keyboard must be able to scroll it
    <div tabIndex={0} className="overflow-x-auto">
      <table
        aria-label="Steals by thief and victim"
        className="w-full border-separate border-spacing-0.5 text-sm tabular-nums"
      >
        <thead>
          <tr>
            <th className={`${head} w-20 text-left`}>Thief</th>
            {threads.map((victim) => (
              <th key={victim} scope="col" className={head}>
                from {victim}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {threads.map((thief, row) => (
            <tr key={thief}>
              <th scope="row" className={`${head} text-left`}>
                Thread {thief}
              </th>
              {threads.map((victim, column) => {
                const count = steals[row]?.[column] ?? 0;
                return (
                  <td
                    key={victim}
                    title={`Thread ${thief} stole ${formatCount(count)} from thread ${victim}`}
                    className="h-9 min-w-11 rounded-xs bg-raised text-center"
                    style={count > 0 ? { background: tint('p90', 12 + (36 * count) / most) } : undefined}
                  >
                    {row === column && count === 0 ? '' : formatCompact(count)}
                  </td>
                );
              })}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
