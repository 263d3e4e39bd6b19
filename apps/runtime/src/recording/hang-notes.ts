// Runs on the inspector thread, since the recorder hangs with the main thread.
import { mkdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { keptFrames, type StackFrameView } from '@forkline/facts';
import type { Hang } from '@forkline/history';

const LOOK_EVERY_MS = 500;
const SHORTEST_HANG_MS = 1_000;

export interface HangNoteSettings {
  /** A file of the recording, and its first line. */
  path: string;
  header: string;
  bootId: string;
  /** What turns a reading of the monotonic clock into milliseconds since 1970. */
  epochOffsetMs: number;
  takesStacks: boolean;
}

interface Note {
  beatAt: number;
  frames: StackFrameView[];
}

/**
 * Keeps a note on disk for as long as the heartbeat stands still. It is one line that is replaced, so a hang of any
 * length takes the same room. A hang that ends is recorded as any stall is, and its note is removed.
 */
export function noteHangs(
  { path, header, bootId, epochOffsetMs, takesStacks }: HangNoteSettings,
  heart: { readonly beatAt: number },
  takeStack: () => Promise<StackFrameView[]>,
): void {
  let noted: Note | undefined;

  async function addStack(note: Note): Promise<void> {
    note.frames = keptFrames(await takeStack().catch(() => []));
  }

  function write({ beatAt, frames }: Note, at: number): void {
    const hang: Hang = { forkline: 'hang', bootId, from: beatAt + epochOffsetMs, at: at + epochOffsetMs, frames };
    // The process may be killed at any instant, and a reader passes over hidden files.
    const draft = join(dirname(path), `.${basename(path)}`);
    mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
    writeFileSync(draft, `${header}${JSON.stringify(hang)}\n`, { mode: 0o600 });
    renameSync(draft, path);
  }

  function look(): void {
    const [{ beatAt }, at] = [heart, Number(process.hrtime.bigint()) / 1e6];
    if (noted && noted.beatAt !== beatAt) {
      noted = undefined;
      rmSync(path, { force: true });
    }
    if (beatAt === 0 || at - beatAt < SHORTEST_HANG_MS) return;
    if (!noted) {
      noted = { beatAt, frames: [] };
      if (takesStacks) void addStack(noted);
    }
    write(noted, at);
  }

  setInterval(() => {
    try {
      look();
    } catch {
      // The recorder reports a folder that cannot be written.
    }
  }, LOOK_EVERY_MS);
}
