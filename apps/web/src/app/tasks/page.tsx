export { TasksPage as default } from '../../tasks/tasks-page';

export const metadata = { title: 'Tasks' };
