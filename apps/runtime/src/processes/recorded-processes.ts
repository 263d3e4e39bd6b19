import type { Recording } from '@forkline/history';
import { ProcessNames } from './names.js';
import { isWorthShowing, type Member, type Moment, type Processes } from './scope.js';

/** The processes of a recording, as they were at any moment of it. */
export function recordedProcesses(recording: Recording): Processes {
  const { from, to, problems, processes } = recording;
  const names = new ProcessNames();
  const named = processes.map((process) => ({ process, name: names.add(process.info) }));

  function moment(wanted: number = to): Moment {
    const at = Math.min(Math.max(wanted, from), to);
    const members = named.flatMap(({ process, name }): Member[] => {
      const then = process.at(at);
      return then ? [{ name, ...then }] : [];
    });
    const unborn = named.filter(({ process }) => process.from > at).map(({ name }) => name);
    const outside = members.flatMap(({ state, history }) => (state === 'live' ? history.standing.outside : []));
    const warnings = [...new Map(outside.map((warning) => [warning.id, warning])).values()];
    return {
      at,
      members: members.filter(isWorthShowing),
      unborn,
      several: named.length > 1,
      warnings,
      recording: { from, to, problems },
    };
  }
  return {
    bootId: processes[0].info.bootId,
    refresh: async () => {},
    service: async () => moment().members,
    moment,
    momentAt: async (at) => moment(at),
  };
}
