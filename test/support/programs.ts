export { requireProgram } from '../../scripts/programs.mjs';
