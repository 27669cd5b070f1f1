import { POSTERN } from './commands/table.ts';
import { runProgram } from './shell/program.ts';
import { conclude } from './shell/run.ts';

const argv = process.argv.slice(2);
conclude('postern', argv, runProgram(POSTERN, argv));
