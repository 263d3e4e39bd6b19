export { IncidentsPage as default } from '../../past/incidents-page';

export const metadata = { title: 'Incidents' };
