import { PosternError } from '@postern/shared/errors';
import { isObject, stringifyJson } from '@postern/shared/json';
import { userHome } from '@postern/shared/paths';

// `${NAME}`, `${NAME:-default}`, `${env:NAME}` and `${secret:NAME}`. `$${` is a literal `${`.
const VARIABLE = /\$\$\{|\$\{(?:(secret|input):([\w.-]+)|(?:env:)?([A-Za-z_]\w*))(?::-([^}]*))?\}/g;

/** The daemon may hold these, and no setting may hand them on. */
const NEVER_EXPANDED = ['POSTERN_API_KEY', 'POSTERN_PASSPHRASE'];

/** Settings that are patterns or prose, in which `${` means nothing. */
const LITERAL_SETTINGS = ['rules', 'toolRules', 'ask', 'description', 'match'];

type SecretLookup = (name: string) => string | undefined;

/** Fills in variables and secrets, in one pass: text that a value brings in is never expanded again. */
export function expandSettings<Settings extends object>(
  settings: Settings,
  owner: string,
  secret: SecretLookup,
): Settings {
  const expand = (value: unknown): unknown => {
    if (typeof value === 'string') return expandText(value, owner, secret);
    if (Array.isArray(value)) return value.map(expand);
    return isObject(value)
      ? Object.fromEntries(Object.entries(value).map(([name, item]) => [name, expand(item)]))
      : value;
  };
  const entries = Object.entries(settings).map(([name, value]) => [
    name,
    LITERAL_SETTINGS.includes(name) ? value : expand(value),
  ]);
  return Object.fromEntries(entries);
}

function expandText(text: string, owner: string, secret: SecretLookup): string {
  return text.replace(VARIABLE, (_whole, source?: string, secretName?: string, name?: string, fallback?: string) => {
    if (source && secretName) {
      const value = secret(secretName) ?? fallback;
      if (value !== undefined) return value;
      const message = `${owner} needs the secret "${secretName}", which is not set`;
      throw new PosternError('invalid_config', message, `the owner can set it: postern secret set ${secretName}`);
    }
    if (!name) return '${';
    const value = NEVER_EXPANDED.includes(name) ? undefined : name === 'userHome' ? userHome() : process.env[name];
    if (fallback !== undefined) return value || fallback;
    if (value !== undefined) return value;
    throw new PosternError(
      'invalid_config',
      `${owner} needs the variable ${name}, which is not set in the daemon's environment`,
      `set it and run posternd restart, or write \${secret:NAME} or \${${name}:-default} in the config`,
    );
  });
}

/** The names of the secrets that these settings refer to. */
export function secretsIn(settings: unknown): string[] {
  const names = [...stringifyJson(settings ?? null).matchAll(VARIABLE)].map((match) => match[2]);
  return [...new Set(names.filter((name) => name !== undefined))];
}
