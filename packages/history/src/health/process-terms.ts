import type { Finding } from './rule.js';

/** What rules say of threads, and what is true of a pool of child processes. */
const PHRASES: readonly (readonly [RegExp, string])[] = [
  [/\b(Add|[Mm]ore|Use \d+|keep) threads\b(?! in all)/g, '$1 processes'],
  [/\bUse 1 thread:/, 'Use 1 process:'],
  [/keeps the thread\./, 'keeps the process.'],
  [/ Pass bytes by transfer or in a SharedArrayBuffer\./, ''],
  [/Give that call a timeout of its own: .*/, 'Give the task a timeoutMs, which ends its process even there.'],
  [/^Thread crashed$/, 'Process crashed'],
  [/^Threads cannot start$/, 'Processes cannot start'],
];

const LOSSES = /^(".*?" lost \S+) thread(s?) /;

function reword(text: string): string {
  return PHRASES.reduce((reworded, [phrase, instead]) => reworded.replace(phrase, instead), text);
}

/** The finding, as it applies to a process pool. */
export function inProcessTerms(finding: Finding): Finding {
  const message = finding.message
    .replace(LOSSES, (_, lost, plural) => `${lost} process${plural && 'es'} `)
    .replace(/^The threads of /, 'The processes of ');
  return { ...finding, message, title: reword(finding.title), remedy: reword(finding.remedy) };
}
