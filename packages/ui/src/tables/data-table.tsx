import { type ReactNode, useState } from 'react';
import { Swatch } from '../layout/figures';
import { Icon } from '../theme/icon';
import { type Column, cellClass, HEADER_CLASS, rowClass } from './column';

export interface TableProps<Row> {
  label: string;
  columns: readonly Column<Row>[];
  rows: readonly Row[];
  keyOf(row: Row): string | number;
  selectedKey?: string | number;
}

const WRAPPED = 'wrap-anywhere min-w-32 py-0.5';

interface Sort {
  header: string;
  direction: 'ascending' | 'descending';
}

function sorted<Row>(rows: readonly Row[], columns: readonly Column<Row>[], sort: Sort | undefined): readonly Row[] {
  const sortBy = columns.find(({ header }) => header === sort?.header)?.sortBy;
  if (!sortBy) return rows;
  const sign = sort?.direction === 'ascending' ? 1 : -1;
  return rows.toSorted((a, b) => sign * (Number(sortBy(a) > sortBy(b)) - Number(sortBy(a) < sortBy(b))));
}

/**
 * A table of up to a few hundred rows. It scrolls sideways where the screen is too narrow. While the pointer is on the
 * rows they keep their order, and new ones come last, so that a click lands on the row that it was aimed at.
 */
export function DataTable<Row>(props: TableProps<Row> & { dense?: boolean }): ReactNode {
  const { label, columns, rows, keyOf, selectedKey, dense } = props;
  const [sort, setSort] = useState<Sort>();
  const sortOn = ({ header, numeric }: Column<Row>): void => {
    const descending = sort?.header === header ? sort.direction === 'ascending' : numeric;
    setSort({ header, direction: descending ? 'descending' : 'ascending' });
  };
  const [held, setHeld] = useState<ReadonlyMap<string | number, number>>();
  const placeOf = (row: Row): number => held?.get(keyOf(row)) ?? held?.size ?? 0;
  const shown = sorted(rows, columns, sort).toSorted((a, b) => placeOf(a) - placeOf(b));
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: the keyboard must be able to scroll it
    <div tabIndex={0} className="relative overflow-x-auto -outline-offset-2">
      <table aria-label={label} className="w-full">
        <thead>
          <tr>
            {columns.map((column) => {
              const direction = sort?.header === column.header ? sort.direction : undefined;
              return (
                <th
                  key={column.header}
                  aria-sort={direction}
                  style={{ width: column.width }}
                  className={`${HEADER_CLASS} ${cellClass(column)}`}
                >
                  {column.sortBy ? (
                    <button
                      type="button"
                      className="inline-flex items-center gap-1 hover:text-ink"
                      onClick={() => sortOn(column)}
                    >
                      {column.tone && <Swatch tone={column.tone} />}
                      {column.header}
                      {direction && <Icon name={direction === 'ascending' ? 'up' : 'down'} size={12} />}
                    </button>
                  ) : (
                    column.header
                  )}
                </th>
              );
            })}
          </tr>
        </thead>
        <tbody
          onPointerEnter={() => setHeld(new Map(shown.map((row, index) => [keyOf(row), index])))}
          onPointerLeave={() => setHeld(undefined)}
        >
          {shown.map((row) => (
            <tr key={keyOf(row)} className={rowClass(keyOf(row) === selectedKey)}>
              {columns.map((column) => (
                <td
                  key={column.header}
                  className={`${dense ? 'h-6.5' : 'h-9'} ${column.wrap ? WRAPPED : 'whitespace-nowrap'} ${cellClass(column)}`}
                >
                  {column.cell(row)}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </div>
  );
}
