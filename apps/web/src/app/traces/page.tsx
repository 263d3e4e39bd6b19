export { TracesPage as default } from '../../traces/traces-page';

export const metadata = { title: 'Traces' };
