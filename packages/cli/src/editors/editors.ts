import { join, sep } from 'node:path';
import { PosternError } from '@postern/shared/errors';
import { isObject, objectOf } from '@postern/shared/json';
import { didYouMean } from '@postern/shared/nearest';
import { platformConfigDir, userHome } from '@postern/shared/paths';
import { literally } from '@postern/shared/setting-texts';
import type { ConfigText } from './config-text.ts';
import { claudeCode, claudeCodeFile } from './dialects/claude-code.ts';
import { codex } from './dialects/codex.ts';
import { type Dialect, withNamedVariablesOnly } from './dialects/dialect.ts';
import { gemini } from './dialects/gemini.ts';
import { opencode } from './dialects/opencode.ts';
import { post } from './dialects/post.ts';
import { vscode } from './dialects/vscode.ts';
import { zed } from './dialects/zed.ts';

export interface Editor {
  id: string;
  title: string;
  dialect: Dialect;
  /** The user's own files. A new one gets the first name. */
  files(): string[];
  /** A project's files, from its folder. */
  projectFiles: string[];
}

const inHome = (path: string): string => join(userHome(), path);
const inSettings = (path: string): string => join(platformConfigDir(), path);
/** Some editors use this folder on macOS too. */
const inDotConfig = (path: string): string => join(process.env.XDG_CONFIG_HOME || inHome('.config'), path);
const mcpServers = (variables: Dialect['variables']): Dialect => ({ at: ['mcpServers'], variables });

export const EDITORS: Editor[] = [
  {
    id: 'claude-desktop',
    title: 'Claude Desktop',
    dialect: mcpServers(literally),
    files: () => [inSettings('Claude/claude_desktop_config.json')],
    projectFiles: [],
  },
  {
    id: 'claude-code',
    title: 'Claude Code',
    dialect: claudeCode,
    files: () => [claudeCodeFile()],
    projectFiles: ['.mcp.json'],
  },
  {
    id: 'cursor',
    title: 'Cursor',
    dialect: mcpServers(withNamedVariablesOnly),
    files: () => [inHome('.cursor/mcp.json')],
    projectFiles: ['.cursor/mcp.json'],
  },
  {
    id: 'vscode',
    title: 'VS Code',
    dialect: vscode,
    files: () => [inSettings('Code/User/mcp.json')],
    projectFiles: ['.vscode/mcp.json'],
  },
  {
    id: 'codex',
    title: 'Codex',
    dialect: codex,
    files: () => [join(process.env.CODEX_HOME || inHome('.codex'), 'config.toml')],
    projectFiles: ['.codex/config.toml'],
  },
  {
    id: 'windsurf',
    title: 'Windsurf',
    dialect: mcpServers(withNamedVariablesOnly),
    files: () => [inHome('.codeium/windsurf/mcp_config.json')],
    projectFiles: [],
  },
  {
    id: 'gemini',
    title: 'Gemini CLI',
    dialect: gemini,
    files: () => [inHome('.gemini/settings.json')],
    projectFiles: ['.gemini/settings.json'],
  },
  {
    id: 'opencode',
    title: 'OpenCode',
    dialect: opencode,
    files: () => ['opencode/opencode.json', 'opencode/opencode.jsonc'].map(inDotConfig),
    projectFiles: ['opencode.json', 'opencode.jsonc'],
  },
  {
    id: 'zed',
    title: 'Zed',
    dialect: zed,
    files: () => [(process.platform === 'darwin' ? inDotConfig : inSettings)('zed/settings.json')],
    projectFiles: ['.zed/settings.json'],
  },
];

export const POST: Editor = {
  id: 'post',
  title: 'Post',
  dialect: post,
  files: () => [inHome('.post.json')],
  projectFiles: [],
};

/** Takes the id or the title, in any case: `vscode`, `VS Code`, `gemini-cli`. */
export function editorNamed(name: string): Editor {
  const fold = (text: string): string => text.toLowerCase().replace(/[^a-z]/g, '');
  const editor = EDITORS.find(({ id, title }) => [id, title].map(fold).includes(fold(name)));
  if (editor) return editor;
  const ids = EDITORS.map(({ id }) => id);
  throw new PosternError(
    'usage',
    `there is no editor "${name}"`,
    didYouMean(name, ids) ?? `the editors are ${ids.join(', ')}`,
  );
}

/** The project whose config for this editor the file is. */
export function projectOf(editor: Editor, file: string): string | undefined {
  const name = editor.projectFiles.find((relative) => file.endsWith(sep + join(relative)));
  return name && !editor.files().includes(file) ? file.slice(0, -name.length - 1) || sep : undefined;
}

/** Whose file this is: by its place, or else by its shape. */
export function editorOf(config: ConfigText): Editor {
  const placed = [...EDITORS, POST].find(
    (editor) => editor.files().includes(config.file) || projectOf(editor, config.file),
  );
  return placed ?? { id: 'file', title: 'a file', dialect: dialectOf(config), files: () => [], projectFiles: [] };
}

function dialectOf({ value, isToml }: ConfigText): Dialect {
  const isServer = (entry: unknown): boolean => isObject(entry) && ('command' in entry || 'url' in entry);
  if (isToml) return codex;
  if (value.context_servers) return zed;
  if (isObject(value.servers)) {
    const entries = Object.values(value.servers).map(objectOf);
    const hasMail = entries.some(
      (entry) => 'credentials' in entry || 'idle' in entry || /^[\w.-]+:\d+$/.test(String(entry.command)),
    );
    return hasMail || !entries.some(isServer) ? post : vscode;
  }
  if (isObject(value.projects)) return claudeCode;
  if (value.mcpServers) return value.mcp || value.tools || value.excludeTools ? gemini : { at: ['mcpServers'] };
  if (isObject(value.mcp)) return value.mcp.servers ? vscode : opencode;
  return { at: Object.values(value).some(isServer) ? [] : ['mcpServers'] };
}
