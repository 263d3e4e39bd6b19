export { WorkloadsPage as default } from '../../workloads/workloads-page';

export const metadata = { title: 'Workloads' };
