import { command as call } from './commands/call.ts';
import { conclude, runCommand, wantsHelp } from './shell/run.ts';

const argv = process.argv.slice(2);
// `call` runs in loops, so it is built into this one file and loads nothing more.
const work =
  argv[0] === 'call' && !wantsHelp(argv)
    ? runCommand(call, argv.slice(1), { program: 'postern', name: 'postern call', isOwnerCommand: false })
    : import('./dispatch.ts').then(({ dispatch }) => dispatch(argv));
conclude('postern', argv, work);
