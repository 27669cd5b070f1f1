import { asPosternError } from '@postern/shared/errors';
import { oneLine, shellQuote } from '@postern/shared/text';
import { checkWritable, reverse } from '../editors/connect/editor-file.ts';
import { type Linked, link } from '../editors/connect/link.ts';
import { placementsFor } from '../editors/connect/placements.ts';
import { ConnectionRecord } from '../editors/connect/record.ts';
import { EDITORS, type Editor, editorNamed } from '../editors/editors.ts';
import { shortPath } from '../output/paths.ts';
import type { Command } from '../shell/command.ts';
import type { Context } from '../shell/context.ts';
import { SCOPE_FLAGS, scopeFrom } from '../shell/scope-flags.ts';

export const command: Command = {
  usage: 'EDITOR',
  words: [1, 1],
  flags: {
    ...SCOPE_FLAGS,
    lazy: { help: 'Offer the editor only search, describe and call, to spend less context' },
    undo: { help: "Put the editor's own entries back, and delete its key" },
  },
  details:
    `EDITOR is one of ${EDITORS.map(({ id }) => id).join(', ')}. ` +
    'By default its key reaches the servers that were imported from it.',
  run(context) {
    const editor = editorNamed(context.words[0] ?? '');
    return context.flags.has('undo') ? undo(context, editor) : connect(context, editor);
  },
};

async function connect(context: Context, editor: Editor): Promise<void> {
  const record = new ConnectionRecord(editor.id);
  const placements = await placementsFor(context, editor, record, scopeFrom(context.flags).servers);
  const wanted = placements.filter(({ servers }) => servers.length > 0);
  for (const { file } of wanted) checkWritable(file);
  const entries: Linked[] = [];
  for (const placement of wanted) entries.push(await link(context, editor, record, placement));

  for (const { file, kept, link: earlier, servers } of placements) {
    for (const { name, why } of kept) context.notice(`"${oneLine(name)}" stays in ${shortPath(file)}, as ${why}`);
    if (earlier && servers.length === 0) context.notice(`the key "${earlier.keyName}" keeps its scope`);
  }
  const lines = entries.map(({ file, project, entry, key, servers, replaced }) => {
    const place = shortPath(file) + (project && !file.startsWith(project) ? `, for ${shortPath(project)}` : '');
    const swap = replaced.length > 0 ? `takes the place of ${replaced.join(', ')}` : 'is in place';
    return `${place}: "${entry}" ${swap}. Its key "${key}" reaches ${servers.join(', ')}.`;
  });
  const next = [
    `Restart ${editor.title} to use it.`,
    `  see what it gets:  postern tools --token-file ${shellQuote(entries[0]?.tokenFile ?? '')}`,
    `  go back:           postern connect ${editor.id} --undo`,
  ];
  const ending = entries.some(({ changed }) => changed) ? next : ['Nothing has changed.'];
  context.print({ editor: editor.id, entries }, [...lines, ...ending].join('\n'));
}

async function undo(context: Context, editor: Editor): Promise<void> {
  if ([...Object.keys(SCOPE_FLAGS), 'lazy'].some((flag) => context.flags.has(flag))) {
    throw context.misuse('--undo takes no other flags');
  }
  // Only the owner gets an answer.
  await context.request('postern/key.list');
  const record = new ConnectionRecord(editor.id);
  const restored = [...new Set(record.steps.map(({ file }) => file))];
  for (const file of restored) checkWritable(file);
  for (let step = record.steps.at(-1); step; step = record.steps.at(-1)) {
    reverse(step);
    record.steps.pop();
    record.save();
  }
  for (const { keyId } of record.links) {
    await context.request('postern/key.delete', { name: keyId }).catch((error: unknown) => {
      if (asPosternError(error).code !== 'not_found') throw error;
    });
  }
  record.remove();
  const keys = record.links.map(({ keyName }) => keyName);
  const done = `Restored ${restored.map(shortPath).join(', ')}, and deleted the key ${keys.join(', ')}. Restart ${editor.title}.`;
  context.print({ editor: editor.id, restored, keys }, keys.length > 0 ? done : `${editor.title} is not connected.`);
}
