import { expect, test } from 'vitest';
import { decode } from './codec/decoder.js';
import { Encoder } from './codec/encoder.js';
import { Region } from './codec/format.js';
import { ReportCell } from './report-cell.js';

test('the reader gets the newest report once, and later writes leave it whole', () => {
  const writer = ReportCell.create(16);
  const reader = new ReportCell(writer.buffer);
  const write = (...times: number[]) => {
    for (const time of times) {
      const encoder = Encoder.take();
      encoder.encode(`report ${time}`, 'report');
      writer.write(encoder, time);
      encoder.release();
    }
  };
  expect(reader.read()).toBeUndefined();
  write(1, 2);
  const second = reader.read();
  expect([second.time, reader.read()]).toEqual([2, undefined]);
  write(3, 4, 5, 6);
  expect(decode(new Region(reader.buffer), second.byteOffset)).toBe('report 2');
  expect(reader.read().time).toBe(6);
});
