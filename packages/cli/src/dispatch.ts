import { POSTERN } from './commands/table.ts';
import { runProgram } from './shell/program.ts';

export function dispatch(argv: string[]): Promise<number> {
  return runProgram(POSTERN, argv);
}
