import { parse } from 'smol-toml';
import { expect, test } from 'vitest';
import { withTables } from './toml-edit.ts';

const NOTES = 'notes = """\n[mcp_servers.a]\nnot a table \\""" """" # stays\n';
const OTHER = '# about ab\n[mcp_servers.ab]\nargs = [\n  "]", # odd\n  \'[\',\n]\n';

test.each([
  ['tables', '[mcp_servers.a]\ncommand = "x"\nargs = [\n  ["y"],\n]\n\n[mcp_servers.a.env]\nA = "#"\n'],
  ['quoted names', '[ mcp_servers . "a" ] # the first\ncommand = \'x\'\n'],
  ['dotted keys', 'mcp_servers.a.command = "x"\nmcp_servers."a".env.A = "="\n'],
])('a server written with %s is removed, and nothing else', (_name, server) => {
  expect(withTables(NOTES + server + OTHER, [[['mcp_servers', 'a'], undefined]])).toBe(NOTES + OTHER);
});

test('an inline table is removed from among its neighbours', () => {
  const text = '[mcp_servers]\na = { command = "x" }\nb = { command = "y" }';
  expect(withTables(text, [[['mcp_servers', 'a'], undefined]])).toBe('[mcp_servers]\nb = { command = "y" }');
});

test('a new table keeps the line ends, and its text stays text', () => {
  const value = { command: 'C:\\x "y"\n[z]', env: { A: '1' } };
  const text = withTables('model = "m" # mine\r\n', [[['mcp_servers', 'a b'], value]]);
  expect(parse(text)).toEqual({ model: 'm', mcp_servers: { 'a b': value } });
  expect(text).not.toMatch(/[^\r]\n/);
});
