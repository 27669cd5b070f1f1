import { table } from '../output/table.ts';
import { bold } from '../output/terminal.ts';
import { COMMON_FLAGS, type Command, type CommandGroup, type Flags, type Program } from './command.ts';

type Summaries = Record<string, { summary: string; owner?: boolean }>;

export function programHelp({ name, about, sections }: Program, hasKey: boolean): string {
  const rows = Object.entries(sections).map(([heading, listings]) => [heading, commandRows(listings, hasKey)] as const);
  const width = Math.max(...rows.flatMap(([, commands]) => commands.map(([command = '']) => command.length)));
  return paragraphs(
    about,
    `${bold('Usage:')} ${name} COMMAND [FLAGS]`,
    ...rows.map(([heading, commands]) =>
      section(
        heading,
        commands.map(([command = '', summary = '']) => [command.padEnd(width), summary]),
      ),
    ),
    commonFlags(hasKey),
    `More on one command: ${name} COMMAND --help`,
  );
}

export function groupHelp(name: string, summary: string, { subcommands }: CommandGroup, hasKey: boolean): string {
  return paragraphs(
    `${summary}.`,
    `${bold('Usage:')} ${name} COMMAND [FLAGS]`,
    section('Commands', commandRows(subcommands, hasKey)),
    `More on one command: ${name} COMMAND --help`,
  );
}

export function commandHelp(
  name: string,
  summary: string,
  { usage, flags = {}, details, isRaw }: Command,
  hasKey: boolean,
): string {
  return paragraphs(
    `${summary}.`,
    `${bold('Usage:')} ${name} ${usage ?? ''}`.trimEnd(),
    details ?? '',
    section('Flags', flagRows(flags)),
    isRaw ? '' : commonFlags(hasKey, flags),
  );
}

function commandRows(listings: Summaries, hasKey: boolean): string[][] {
  return Object.entries(listings).flatMap(([name, { summary, owner }]) => (owner && hasKey ? [] : [[name, summary]]));
}

function flagRows(flags: Flags): string[][] {
  return Object.entries(flags).map(([name, { short, value, help }]) => [
    `${short ? `-${short}, ` : ''}--${name}${value ? ` ${value}` : ''}`,
    help,
  ]);
}

function commonFlags(hasKey: boolean, own: Flags = {}): string {
  const shown = Object.entries(COMMON_FLAGS).filter(([name]) => !(name in own) && !(hasKey && name === 'owner'));
  return section('Flags of every command', flagRows(Object.fromEntries(shown)));
}

function section(heading: string, rows: string[][]): string {
  return rows.length === 0 ? '' : `${bold(`${heading}:`)}\n${table(rows).replace(/^/gm, '  ')}`;
}

function paragraphs(...texts: string[]): string {
  return `${texts.filter(Boolean).join('\n\n')}\n`;
}
