import type { ReactNode } from 'react';
import type { Tone } from '../theme/palette';

export interface Column<Row> {
  header: string;
  /** A swatch before the header, where the column is the legend of a bar. */
  tone?: Tone;
  cell(row: Row): ReactNode;
  /** Aligns right, in tabular figures. */
  numeric?: boolean;
  /** Lets long text, such as a name, take more lines. Not in a virtual table, whose rows have one height. */
  wrap?: boolean;
  /** Makes the column sortable. */
  sortBy?(row: Row): number | string;
  /** The narrowest screen that has room for the column. */
  from?: 'sm' | 'md' | 'xl' | '2xl';
  /** A CSS width. In a virtual table, the columns without one share what is left. */
  width?: string;
}

const SHOWN_FROM = { sm: 'max-sm:hidden', md: 'max-md:hidden', xl: 'max-xl:hidden', '2xl': 'max-2xl:hidden' };

export const HEADER_CLASS = 'h-8 whitespace-nowrap font-medium text-muted text-sm';

export function cellClass<Row>({ numeric, from }: Column<Row>): string {
  return `px-2 first:pl-4 last:pr-4 ${numeric ? 'text-right tabular-nums' : 'text-left [.text-right+&]:pl-6'} ${from ? SHOWN_FROM[from] : ''}`;
}

export const rowClass = (selected: boolean): string => `border-t ${selected ? 'bg-accent/10' : 'hover:bg-raised/60'}`;
