import type { ArgumentWord } from '@postern/shared/api';
import { asPosternError } from '@postern/shared/errors';
import { type JsonObject, objectOf, stringifyJson, textOf } from '@postern/shared/json';
import { choicesOf, itemsOf, type Parameter, parametersOf, typeLabel, typesOf } from '@postern/shared/schema';
import { inert, oneLine, visible } from '@postern/shared/text';
import { askLine } from './prompt.ts';

type Answer = { action: 'accept' | 'decline' | 'cancel'; words?: ArgumentWord[] };

function say(text: string): void {
  process.stderr.write(`${inert(text)}\n`);
}

/** Puts a server's question to the person at the terminal, again if the answer does not fit, and submits it. */
export async function answerByForm<Result>(
  question: JsonObject,
  submit: (answer: Answer) => Promise<Result>,
): Promise<Result> {
  say(`The server asks: ${visible(textOf(question.message) ?? '')}`);
  for (;;) {
    try {
      return await submit(await fillIn(question));
    } catch (thrown) {
      const error = asPosternError(thrown);
      if (error.code !== 'invalid_arguments') throw error;
      say(error.message);
    }
  }
}

async function fillIn(question: JsonObject): Promise<Answer> {
  const isUrl = question.mode === 'url';
  if (isUrl) say(`Open this yourself if you trust it: ${visible(String(question.url))}`);
  const consent = await askLine(isUrl ? 'Go on? [y/N] ' : 'Answer? [Y/n] ');
  if (consent === undefined) return { action: 'cancel' };
  if (isUrl ? !/^\s*y/i.test(consent) : /^\s*n/i.test(consent)) return { action: 'decline' };
  const schema = objectOf(question.requestedSchema);
  const words: ArgumentWord[] = [];
  for (const parameter of parametersOf(schema)) {
    const given = await askField(parameter, schema);
    if (!given) return { action: 'cancel' };
    words.push(...given);
  }
  return { action: 'accept', words };
}

async function askField(
  { name, schema, required, description }: Parameter,
  root: JsonObject,
): Promise<ArgumentWord[] | undefined> {
  const { title, default: fallback } = objectOf(schema);
  const isList = typesOf(schema, root).has('array');
  const choices = choicesOf(isList ? itemsOf(schema, root) : schema, root);
  const kind =
    choices.length > 0
      ? choices.map(String).join(', ')
      : typesOf(schema, root).has('boolean')
        ? 'yes, no'
        : typeLabel(schema, root);
  const need = fallback !== undefined ? `default ${stringifyJson(fallback)}` : required ? 'required' : 'optional';
  if (description) say(`  ${oneLine(description)}`);
  for (;;) {
    const text = await askLine(
      `${oneLine(`${textOf(title) ?? name} (${kind}${isList ? '; several with commas' : ''}; ${need})`, 400)}: `,
    );
    if (text === undefined) return undefined;
    if (text !== '')
      return (isList ? text.split(',').map((item) => item.trim()) : [text]).map((item) => ({ key: name, text: item }));
    if (need !== 'required') return [];
  }
}
