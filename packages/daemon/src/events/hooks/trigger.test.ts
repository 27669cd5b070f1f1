import { expect, test } from 'vitest';
import { compileTrigger } from './trigger.ts';

const event = {
  id: 1,
  type: 'mail.new',
  server: 'work',
  time: '',
  uid: 42,
  to: ['a@example.com', 'b@example.org'],
  headers: { 'list-id': 'News <news.example.com>', 'x.dotted': 'yes' },
  attachments: [{ filename: 'a/b.pdf' }],
  nothing: null,
};

test.each([
  [{ on: 'mail.*' }, true],
  [{ on: 'log' }, false],
  [{ on: '*', server: '{home,work}' }, true],
  [{ on: '*', server: 'home' }, false],
  [{ on: '*', match: { 'headers.List-Id': '*' } }, true],
  [{ on: '*', match: { 'headers.precedence': '*' } }, false],
  [{ on: '*', match: { 'headers.x.dotted': 'yes' } }, true],
  [{ on: '*', match: { to: '*@example.org', uid: '4?' } }, true],
  [{ on: '*', match: { to: '*@example.org', uid: '5?' } }, false],
  [{ on: '*', match: { 'attachments.filename': '*.pdf' } }, true],
  [{ on: '*', match: { nothing: '*' } }, false],
  [{ on: '*', match: { 'headers.constructor': '*' } }, false],
])('%j gives %s', (trigger, isWanted) => expect(compileTrigger(trigger)(event)).toBe(isWanted));
