import { useVirtualizer } from '@tanstack/react-virtual';
import { type PointerEvent, type ReactNode, useRef, useState } from 'react';
import { cellClass, HEADER_CLASS, rowClass } from './column';
import type { TableProps } from './data-table';

const ROW_PX = 34;

interface VirtualTableProps<Row> extends TableProps<Row> {
  /** A CSS length. */
  maxHeight: string;
  /** Names the query that the rows answer. Rows are held only for as long as it stays the same. */
  source: string | undefined;
  onOpen(row: Row): void;
}

/** A row has one height, so the rest of a long text is in its tooltip. */
function titleIfCut({ currentTarget: cell }: PointerEvent<HTMLElement>): void {
  cell.title = cell.scrollWidth > cell.clientWidth ? cell.textContent : '';
}

/**
 * A long live table that draws only the rows in view. While the pointer or the keyboard is on the rows they keep
 * their places, so that a click lands on the row that it was aimed at.
 */
export function VirtualTable<Row>(props: VirtualTableProps<Row>): ReactNode {
  const { label, columns, keyOf, source, maxHeight, selectedKey, onOpen } = props;
  const scroller = useRef<HTMLDivElement>(null);
  const [holding, setHolding] = useState<{ source: string; rows: readonly Row[] }>();
  const held = holding?.source === source ? holding?.rows : undefined;
  const fresh = held && new Map(props.rows.map((row) => [keyOf(row), row]));
  const rows = held?.map((row) => fresh?.get(keyOf(row)) ?? row) ?? props.rows;
  const hold = (): void => setHolding(source === undefined ? undefined : { source, rows });
  const release = (): void => setHolding(undefined);

  const virtualizer = useVirtualizer({
    count: rows.length,
    getScrollElement: () => scroller.current,
    estimateSize: () => ROW_PX,
    overscan: 6,
  });
  const items = virtualizer.getVirtualItems();
  const above = items[0]?.start ?? 0;
  const below = virtualizer.getTotalSize() - (items.at(-1)?.end ?? 0);

  return (
    <div className="relative">
      <div ref={scroller} className="overflow-auto [overflow-anchor:none]" style={{ maxHeight }}>
        <table aria-label={label} aria-rowcount={rows.length + 1} className="w-full table-fixed">
          <thead className="sticky top-0 bg-panel shadow-[0_1px_var(--line)]">
            <tr aria-rowindex={1}>
              {columns.map((column) => (
                <th
                  key={column.header}
                  style={{ width: column.width }}
                  className={`${HEADER_CLASS} ${cellClass(column)}`}
                >
                  {column.header}
                </th>
              ))}
            </tr>
          </thead>
          <tbody onPointerEnter={hold} onPointerLeave={release} onFocus={hold} onBlur={release}>
            {above > 0 && <tr style={{ height: above }} />}
            {items.map(({ index }) => (
              <tr
                key={index}
                aria-rowindex={index + 2}
                style={{ height: ROW_PX }}
                className={`cursor-pointer ${rowClass(keyOf(rows[index]) === selectedKey)}`}
                onClick={(event) => {
                  // A link in the row is the keyboard's way in, and handles its own clicks.
                  if (!(event.target as Element).closest('a, button')) onOpen(rows[index]);
                }}
              >
                {columns.map((column) => (
                  <td key={column.header} className={`truncate ${cellClass(column)}`} onPointerEnter={titleIfCut}>
                    {column.cell(rows[index])}
                  </td>
                ))}
              </tr>
            ))}
            {below > 0 && <tr style={{ height: below }} />}
          </tbody>
        </table>
      </div>
      {held && (
        <p className="pointer-events-none absolute right-4 bottom-2 rounded border bg-raised px-2 text-muted text-sm">
          Rows are held while you are on them
        </p>
      )}
    </div>
  );
}
