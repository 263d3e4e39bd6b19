export { SchedulesPage as default } from '../../schedules/schedules-page';

export const metadata = { title: 'Schedules' };
