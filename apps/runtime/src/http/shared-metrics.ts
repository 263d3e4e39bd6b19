import type { LiveProcesses } from '../processes/live-processes.js';
import type { Metrics, Scrape, Scraper } from './metrics.js';

/** A sibling that takes longer is left out of the scrape. */
const PATIENCE_MS = 800;

const UP = 'forkline_process_up';
const UP_HEADER = [
  `# HELP ${UP} 1 for a process whose figures are current, 0 for one that does not answer or has died.`,
  `# TYPE ${UP} gauge`,
];

function labelOf(process: string): string {
  return `process=${JSON.stringify(process)}`;
}

/** One exposition from those of several processes. Both formats want the samples of a metric together, under one header. */
export function joinExpositions(texts: { process: string; text: string }[]): string[] {
  const families = new Map<string, Set<string>>();
  for (const { process, text } of texts) {
    let family = new Set<string>();
    for (const line of text.split('\n')) {
      const name = /^# HELP (\S+)/.exec(line)?.[1];
      if (name) {
        family = families.get(name) ?? new Set();
        // Two releases, in a rolling restart, may word it differently.
        if (families.has(name)) continue;
        families.set(name, family);
      }
      if (line === '' || line === '# EOF') continue;
      family.add(line.startsWith('#') ? line : labelled(line, process));
    }
  }
  return [...families.values()].flatMap((lines) => [...lines]);
}

function labelled(sample: string, process: string): string {
  const [, name, labels = '', rest] = /^([^{ ]+)(?:\{((?:[^"}]|"(?:[^"\\]|\\.)*")*)\})?(.*)$/s.exec(sample) as string[];
  // For prom-client's own cluster registry, some series come with such a label.
  const own = name.startsWith('executor_') ? labels.replace(/,process="\d+"$/, '') : labels;
  // A task's metric may use the name too. Prometheus renames it in the same way.
  const others = own.replace(/\w+="(?:[^"\\]|\\.)*"/g, (pair) => pair.replace(/^process=/, 'exported_process='));
  return `${name}{${others}${others && ','}${labelOf(process)}}${rest}`;
}

/**
 * The metrics of every process of the service, each under its own label, so that a restart resets only its own counters.
 * Watched monitors are not among them: Prometheus scrapes those itself, and would count them twice.
 */
export function sharedMetrics(own: Metrics, ownName: string, { siblings, watched }: LiveProcesses): Scraper {
  return {
    async scrape(accept = ''): Promise<Scrape> {
      siblings.search();
      if (!siblings.hasHadAny && !watched.isWatching) return own.scrape(accept);
      const asked = siblings.peers.all().map(async ({ label, link, isSlow }) => ({
        process: label,
        text: isSlow ? undefined : await link.metrics(accept, PATIENCE_MS).catch(() => undefined),
      }));
      const { contentType, text } = await own.scrape(accept);
      const answers = [{ process: ownName, text }, ...(await Promise.all(asked))];
      const texts = answers.flatMap(({ process, text }) => (text === undefined ? [] : [{ process, text }]));
      const up = new Map([
        ...siblings.peers.processes().map(({ name }) => [name, false] as const),
        ...watched.peers.processes().map(({ name, state }) => [name, state === 'live'] as const),
        ...answers.map(({ process, text }) => [process, text !== undefined] as const),
      ]);
      // One of them may have exited while it was being asked.
      siblings.search();
      for (const { name, history } of [...siblings.peers.processes(), ...watched.peers.processes()]) {
        if (history.standing.hasExited && !up.get(name)) up.delete(name);
      }
      const lines = [
        ...(siblings.hasHadAny ? joinExpositions(texts) : [text.replace(/\n*(# EOF\n)?$/, '')]),
        ...UP_HEADER,
        ...[...up].map(([process, isUp]) => `${UP}{${labelOf(process)}} ${Number(isUp)}`),
        ...(text.endsWith('# EOF\n') ? ['# EOF'] : []),
      ];
      return { contentType, text: `${lines.join('\n')}\n` };
    },
  };
}
