// `stamp`, with the buffer moved back in each pool's own way.
import { transfer } from 'forkline/task';
import { Piscina } from 'piscina';
import { Tinypool } from 'tinypool';
import { stamp } from './tasks.mjs';

export const forkline = (buffer) => transfer(stamp(buffer), [buffer]);
export const piscina = (buffer) => Piscina.move(stamp(buffer));
export const tinypool = (buffer) => Tinypool.move(stamp(buffer));
