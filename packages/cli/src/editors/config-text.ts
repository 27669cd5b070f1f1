import { readFileSync, statSync } from 'node:fs';
import { ConfigDocument, withPlainSpaces } from '@postern/shared/config-document';
import { messageOf, PosternError, systemCode } from '@postern/shared/errors';
import { isObject, type JsonObject } from '@postern/shared/json';
import { Verbatim, withEdits } from '@postern/shared/jsonc-edit';
import { formatBytes } from '@postern/shared/limits';
import { decodeText } from '@postern/shared/text';
import { parse, TomlError } from 'smol-toml';
import { withTables } from './toml-edit.ts';

/** Some editors keep their history in the same file. */
const MAX_FILE_BYTES = 64 * 1024 * 1024;

/** Sets the value at a path. Undefined removes it, and a `ConfigText` gives the value that it has there. */
export type TextEdit = [path: string[], value: unknown];

/** Another program's config, in JSON with comments or in TOML. Each edit gives a new one, which is known to parse. */
export class ConfigText {
  readonly file: string;
  readonly text: string;
  readonly value: JsonObject;
  readonly isToml: boolean;
  /** Names that one object holds twice. The last counts, as it does for the editor. */
  readonly duplicates: (string | number)[][] = [];
  private readonly document: ConfigDocument | undefined;

  constructor(file: string, text: string) {
    this.file = file;
    this.text = text.includes('\n') ? text : text.replaceAll('\r', '\n');
    if (text.trimStart().startsWith('```')) {
      throw new PosternError('invalid_config', `${file} starts with a Markdown fence`, 'remove the lines with ```');
    }
    this.isToml = /\.toml$/i.test(file) || (!/\.jsonc?$/i.test(file) && /^[ \t]*\[mcp_servers\b/m.test(text));
    if (this.isToml) {
      this.value = parseToml(file, this.text);
      return;
    }
    const document = new ConfigDocument(file, this.text);
    if (!isObject(document.value)) throw document.problem([], 'the settings are not in { }', 'put them in one object');
    this.document = document;
    this.value = document.value;
    this.duplicates = document.duplicates;
  }

  /** Undefined where there is no such file. */
  static read(file: string): ConfigText | undefined {
    const bytes = readBytes(file);
    return bytes && new ConfigText(file, decodeText(bytes));
  }

  at(path: string[]): unknown {
    return path.reduce<unknown>(
      (inner, step) => (isObject(inner) && Object.hasOwn(inner, step) ? inner[step] : undefined),
      this.value,
    );
  }

  edited(edits: TextEdit[]): ConfigText {
    const resolved = edits.map(
      ([path, value]): TextEdit => [path, value instanceof ConfigText ? value.copyOf(path) : value],
    );
    const text = this.isToml ? withTables(this.text, resolved) : withEdits(withPlainSpaces(this.text), resolved);
    try {
      return new ConfigText(this.file, text);
    } catch {
      const message = `${this.file} is laid out in a way that Postern cannot edit; it is unchanged`;
      throw new PosternError('invalid_config', message, 'give each server a table of its own, as [mcp_servers.NAME]');
    }
  }

  private copyOf(path: string[]): unknown {
    const node = this.document?.nodeAt(path);
    return node
      ? new Verbatim(withPlainSpaces(this.text.slice(node.offset, node.offset + node.length)))
      : this.at(path);
  }
}

export function readBytes(file: string): Buffer | undefined {
  try {
    const stats = statSync(file);
    if (stats.isDirectory()) throw new Error('it is a folder');
    if (stats.size > MAX_FILE_BYTES) throw new Error(`it is larger than ${formatBytes(MAX_FILE_BYTES)}`);
    return readFileSync(file);
  } catch (error) {
    if (systemCode(error) === 'ENOENT' || systemCode(error) === 'ENOTDIR') return undefined;
    throw new PosternError('invalid_config', `cannot read ${file}: ${messageOf(error)}`, 'check that file');
  }
}

function parseToml(file: string, text: string): JsonObject {
  try {
    return parse(text, { integersAsBigInt: 'asNeeded' });
  } catch (error) {
    if (!(error instanceof TomlError)) throw error;
    // The rest of the message quotes the file, which may hold a secret.
    const own = error.message.split('\n')[0]?.replace('Invalid TOML document: ', '');
    const odd = /[\u00a0\u2000-\u200b\u2018\u2019\u201c\u201d\u202f]/.test(text.split('\n')[error.line - 1] ?? '');
    const cause = odd ? 'this line has a no-break space or a curly quote' : own;
    throw new PosternError('invalid_config', `${file}:${error.line}:${error.column}: ${cause}`, 'correct that line');
  }
}
