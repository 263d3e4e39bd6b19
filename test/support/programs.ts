export { findProgram, requireProgram } from '../../scripts/programs.mjs';
