import { Command } from 'commander';
import { madeToken } from '../token.js';

export function tokenCommand(): Command {
  return new Command('token')
    .description("print the token of this user's monitors that were given none")
    .action(() => console.log(madeToken()));
}
