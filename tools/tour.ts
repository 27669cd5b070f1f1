// `npm start`: Postern's main job from end to end, in a temporary home.
import { shellQuote } from '../packages/shared/src/text.ts';
import { Home } from '../test/support/home.ts';
import { official, POSTERN, POSTERND } from '../test/support/paths.ts';

const home = new Home({});
const notes = home.write('docs/notes.txt', 'The postern is the small gate in the wall.\n');
const { args: server } = official('filesystem', `${home.user}/docs`);

/** Shows a command and its output, and fails the tour unless it exits as it should. */
async function run(words: string[], { key, exit = 0 }: { key?: string; exit?: number } = {}): Promise<string> {
  const [program, ...args] = words;
  console.log(`\n$ ${key ? 'POSTERN_API_KEY=$key ' : ''}${words.map(shellQuote).join(' ')}`);
  const { code, stdout, stderr } = await home.postern(...args, {
    key,
    bin: program === 'posternd' ? POSTERND : POSTERN,
  });
  process.stdout.write(stderr + stdout);
  if (code !== exit) throw new Error(`that exited ${code}, not ${exit}`);
  return stdout.trim();
}

try {
  await run(['posternd', 'start']);
  await run(['postern', 'add', 'files', '--', 'node', ...server]);
  await run(['postern', 'tools']);
  await run(['postern', 'call', 'files.read_text_file', `path=${notes}`]);
  const key = await run(['postern', 'api-key', 'create', 'reader', '--servers', 'files', '--read-only']);
  await run(['postern', 'call', 'files.read_text_file', `path=${notes}`], { key });
  await run(['postern', 'call', 'files.write_file', `path=${notes}`, 'content=gone'], { key, exit: 4 });
  await run(['postern', 'audit', '--key', 'reader']);
  await run(['posternd', 'stop']);
} finally {
  await home.remove();
}
