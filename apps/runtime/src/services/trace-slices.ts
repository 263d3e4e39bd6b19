// The Trace Event Format wants the slices of one track to nest, and Perfetto drops those that do not.

/** A task or a span, timed in microseconds. */
export interface Slice {
  readonly name: string;
  readonly tid: number;
  readonly args: object;
  readonly from: number;
  readonly to: number;
  /** The asynchronous track that it belongs on. Without one, it belongs on its thread's track. */
  readonly track?: string;
}

/** The events of `slices`. A slice that would cross another on its track gets an asynchronous track of its own. */
export function sliceEvents(pid: number, slices: Slice[]): Record<string, unknown>[] {
  const openUntil = new Map<string | number, number[]>();
  const inOrder = slices.toSorted((a, b) => a.from - b.from || b.to - a.to);
  return inOrder.flatMap(({ from, to, track, ...slice }, index): Record<string, unknown>[] => {
    const ends = (openUntil.get(track ?? slice.tid) ?? []).filter((end) => end > from);
    const nests = ends.every((end) => to <= end);
    if (nests) openUntil.set(track ?? slice.tid, [...ends, to]);
    const event = { ...slice, cat: 'task', pid };
    const id = nests ? track : `${pid}-${index}`;
    if (id === undefined) return [{ ...event, ph: 'X', ts: from, dur: to - from }];
    return [
      { ...event, id, ph: 'b', ts: from },
      { ...event, id, ph: 'e', ts: to },
    ];
  });
}
