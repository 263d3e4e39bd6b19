import fc from 'fast-check';
import { expect, test } from 'vitest';
import { FrameReader, FrameWriter, Kind } from './frames.js';

const bytesOf = ({ region, valueAt, valueBytes }) => region.bytes.subarray(valueAt, valueAt + valueBytes);

test('a frame keeps its bytes until it is released, whatever is released around it', () => {
  const frames = fc.array(fc.record({ words: fc.constantFrom(0, 3, 5000, 40_000, 50_000), isKept: fc.boolean() }));
  const property = fc.property(frames, fc.integer({ min: 1000, max: 300_000 }), (plans, partBytes) => {
    const sent = [];
    const writer = new FrameWriter((bytes) => sent.push(Buffer.from(bytes)));
    const values = plans.map(({ words }, ticket) => new Int32Array(words).fill(ticket + 1));
    for (const [ticket, value] of values.entries()) {
      writer.begin(Kind.Task, ticket);
      writer.end(value, 0, value.length);
    }
    writer.flush();
    const stream = Buffer.concat(sent);
    const reader = new FrameReader();
    const kept = new Map();
    for (let at = 0; at < stream.length; at += partBytes) {
      reader.push(stream.subarray(at, at + partBytes));
      for (let frame = reader.next(); frame; frame = reader.next()) {
        expect(bytesOf(frame).equals(Buffer.from(values[frame.ticket].buffer))).toBe(true);
        if (plans[frame.ticket].isKept) kept.set(frame.ticket, frame);
        else frame.release();
      }
    }
    expect(kept.size).toBe(plans.filter(({ isKept }) => isKept).length);
    for (const [ticket, frame] of kept) expect(bytesOf(frame).equals(Buffer.from(values[ticket].buffer))).toBe(true);
  });
  fc.assert(property, { seed: 7, numRuns: 60 });
});
