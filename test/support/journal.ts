import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { taskModule } from 'forkline';
import { expect, onTestFinished } from 'vitest';
import { fixture } from './fixtures.js';

export const jobs = taskModule(fixture('contract/jobs.mjs'));

/** A file in which tasks note what they do, and a gate that holds them. It works across processes. */
export class Journal {
  readonly path: string;

  constructor() {
    const folder = mkdtempSync(join(tmpdir(), 'forkline-journal-'));
    this.path = join(folder, 'journal');
    writeFileSync(this.path, '');
    onTestFinished(() => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
  }

  get lines() {
    return readFileSync(this.path, 'utf8').split('\n').slice(0, -1);
  }

  note(line: string | number) {
    return jobs.note(this.path, line);
  }

  /** A task that notes `name`, waits for `open`, and then notes that it was released or interrupted. */
  hold(name = 'held') {
    return jobs.hold(this.path, name);
  }

  open() {
    writeFileSync(`${this.path}.open`, '');
  }

  async has(line: string) {
    await expect.poll(() => this.lines).toContain(line);
  }
}
