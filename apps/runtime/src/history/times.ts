export { exactMs } from '../local/times.js';
