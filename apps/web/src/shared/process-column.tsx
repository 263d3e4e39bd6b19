import type { Column } from '@forkline/ui';
import { useSeveralProcesses } from '../data/processes';

/** The column that says which process a row is from, or none where the page shows only one. */
export function useProcessColumn<Row extends { process?: string }>(): Column<Row>[] {
  const column: Column<Row> = { header: 'Process', width: '11rem', from: 'md', cell: ({ process }) => process };
  return useSeveralProcesses() ? [column] : [];
}
