// The tables of docs/benchmarks.md, one for each kind of user.
import { printTable } from './report.mjs';

/** What each table has. A row that is named goes there, and not with the rest of its suite. */
const TABLES = {
  'A warm pool under load': { suites: ['pools', 'values', 'drop-in', 'scale'] },
  'A service, or a short program': { suites: ['service', 'cpu', 'cold'], rows: ['start', 'drop-in-start'] },
  'A batch of data': { suites: ['parallel', 'fork-join', 'sync'] },
  'Child processes and affinity': { suites: ['processes', 'affinity'] },
  'Over Redis': { suites: ['bullmq'] },
  'While observed': { suites: ['observing', 'what-if', 'dashboard'] },
};

function tableOf({ suite, row }) {
  const titles = Object.keys(TABLES);
  const title = titles.find((each) => TABLES[each].rows?.includes(row));
  return title ?? titles.find((each) => TABLES[each].suites.includes(suite));
}

/** Each line is one of `judge`, with its `suite` and `row`. */
export function printTables(lines) {
  for (const title of Object.keys(TABLES)) {
    const own = lines.filter((line) => tableOf(line) === title);
    if (own.length === 0) continue;
    console.log(`## ${title}\n`);
    printTable(
      ['row', 'work', 'result', 'target', 'Forkline', 'against'],
      own.map(({ row, name, result, target, forkline, against }) => [
        `\`${row}\``,
        name,
        result,
        target,
        forkline,
        against,
      ]),
      console.log,
    );
  }
}
