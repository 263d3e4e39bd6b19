export { ExecutorPage as default } from '../../executor/executor-page';

export const metadata = { title: 'Executor' };
