// Types commands into a real terminal, and draws its screen as docs/terminal.svg.
import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Home } from '../test/support/home.ts';
import { asNewUser } from '../test/support/new-user.ts';
import { root } from '../test/support/paths.ts';

const COMMANDS = [
  'postern add files -- npx -y @modelcontextprotocol/server-filesystem ~/docs',
  'postern search make a directory --limit 2',
  'postern api-key create reader --servers files --read-only > reader.key 2> /dev/null',
  'export POSTERN_API_KEY_FILE=reader.key',
  'postern call files.read_text_file path=notes.txt',
  'postern call files.write_file path=notes.txt content=gone',
];
const [COLUMNS, CELL_WIDTH, LINE_HEIGHT, MARGIN] = [100, 7.8, 19, 16];
const COLOURS: Record<string, string> = { 31: '#ff7b72', 32: '#7ee787', 2: '#8b949e' };

function drawLine(line: string, row: number): string {
  const spans = line.split('\x1b[').map((part, index) => {
    const [, codes = '', text = part] = index === 0 ? [] : (/^([\d;]*)m(.*)$/.exec(part) ?? []);
    const colour = COLOURS[codes.split(';').at(-1) ?? ''];
    const escaped = text.replaceAll('&', '&amp;').replaceAll('<', '&lt;');
    return colour ? `<tspan fill="${colour}">${escaped}</tspan>` : escaped;
  });
  return `<text x="${MARGIN}" y="${MARGIN + (row + 0.8) * LINE_HEIGHT}" xml:space="preserve">${spans.join('')}</text>`;
}

const home = asNewUser(new Home({}));
const options = {
  cwd: home.user,
  env: { ...home.env, LANG: 'C.UTF-8', PS1: '\\[\\e[32m\\]$\\[\\e[0m\\] ' },
  encoding: 'utf8',
} as const;
const tmux = (...args: string[]): string =>
  execFileSync('tmux', ['-u', '-f', '/dev/null', '-S', 'tmux', ...args], options);
const prompts = async (count: number): Promise<void> => {
  while ((tmux('capture-pane', '-p').match(/^\$/gm)?.length ?? 0) < count) await sleep(50);
};
try {
  tmux('new-session', '-d', '-x', String(COLUMNS), '-y', '40', 'bash', '--norc');
  for (const [index, command] of COMMANDS.entries()) {
    await prompts(index + 1);
    tmux('send-keys', '-l', `${command}\r`);
  }
  await prompts(COMMANDS.length + 1);
  const lines = tmux('capture-pane', '-p', '-e').trimEnd().split('\n').slice(0, -1);
  const size = `width="${COLUMNS * CELL_WIDTH + 2 * MARGIN}" height="${lines.length * LINE_HEIGHT + 2 * MARGIN}"`;
  const open = `<svg xmlns="http://www.w3.org/2000/svg" ${size} font-family="ui-monospace, Menlo, monospace" font-size="13" fill="#e6edf3">`;
  writeFileSync(
    join(root, 'docs/terminal.svg'),
    [open, `<rect ${size} rx="8" fill="#0d1117"/>`, ...lines.map(drawLine), '</svg>\n'].join('\n'),
  );
} finally {
  tmux('kill-server');
  await home.remove();
}
