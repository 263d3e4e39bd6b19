export { ComparePage as default } from '../../past/compare-page';

export const metadata = { title: 'Compare' };
