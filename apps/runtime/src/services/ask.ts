import type { InputOf, OutputOf, ProcessQueries } from '../api/procedures.js';
import type { Member } from '../processes/scope.js';

/** With more processes than this, the copies of their histories answer sooner than they would. */
const MOST_ASKED = 16;

/** Each process's own answer. For one that cannot give it in time, the answer that the copy of its history gives. */
export function askEach<Name extends keyof ProcessQueries>(
  members: readonly Member[],
  name: Name,
  query: InputOf<ProcessQueries[Name]>,
  fromCopy: (member: Member) => OutputOf<ProcessQueries[Name]>,
): Promise<{ member: Member; answer: OutputOf<ProcessQueries[Name]> }[]> {
  return Promise.all(
    members.map(async (member) => {
      const queries = member.state === 'live' && members.length <= MOST_ASKED ? member.queries : undefined;
      const own = await queries?.call(name, query as never).catch(() => undefined);
      return { member, answer: own === undefined ? fromCopy(member) : (own as OutputOf<ProcessQueries[Name]>) };
    }),
  );
}
