import type { SubmitOptions } from 'forkline';
import { expect, test } from 'vitest';
import { jobs } from '../../support/journal.js';
import type { Subject } from './subject.js';

const submit = (options: SubmitOptions) => (subject: Subject) => subject.create().submit(jobs.echo(1), options);

/** What a back end may be unable to do. Each gives 1 where it can. */
const FEATURES: Record<string, (subject: Subject) => PromiseLike<unknown>> = {
  key: submit({ key: 'k' }),
  affinity: submit({ affinity: 'k' }),
  transfer: submit({ transfer: [] }),
  'retry.when': submit({ retry: { attempts: 2, when: () => true } }),
  stream: (subject) =>
    subject
      .create()
      .stream(jobs.echo([1]))
      .next()
      .then(({ value }) => value),
  expose: (subject) => subject.create({ expose: { one: () => 1 } }).submit(jobs.askHost('one')),
};

export function refusing(subject: Subject) {
  for (const [name, use] of Object.entries(FEATURES)) {
    if (subject.refuses?.includes(name)) {
      test(`${name} is refused at once, by name`, () => {
        expect(() => use(subject)).toThrow(new RegExp(`cannot honour "?${name}["(]`));
      });
    } else {
      test(`${name} is honoured`, async () => {
        expect(await use(subject)).toBe(1);
      });
    }
  }

  test('a task that calls a host which exposes nothing is told so', async () => {
    await expect(subject.create().submit(jobs.askHost('one'))).rejects.toThrow(
      /host\(\).one is not exposed.*"expose".*Redis/,
    );
  });
}
