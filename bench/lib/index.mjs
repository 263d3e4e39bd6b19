export { interleaveProcesses, measureOnce, startContender } from './contender.mjs';
export { contest, paired } from './contest.mjs';
export { figure, number, ratio, summarize, timed } from './figures.mjs';
export { isChosen, options } from './options.mjs';
export { above, atLeast, atMost, below, hardware, judge, printTable, reportResults } from './report.mjs';
export { interleave } from './rounds.mjs';
