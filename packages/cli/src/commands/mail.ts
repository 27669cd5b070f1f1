import type { CommandGroup } from '../shell/command.ts';
import { add } from './mail/add.ts';
import { draft } from './mail/draft.ts';
import { filing } from './mail/filing.ts';
import { reading } from './mail/reading.ts';

export const command: CommandGroup = { subcommands: { ...reading, draft, ...filing, add } };
