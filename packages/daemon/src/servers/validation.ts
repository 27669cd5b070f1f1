import { createContext, Script } from 'node:vm';
import { type JsonObject, stringifyJson, withPlainNumbers } from '@postern/shared/json';
import { oneLine } from '@postern/shared/text';
import { Ajv, type ErrorObject, type Options, type ValidateFunction } from 'ajv';
import { Ajv2020 } from 'ajv/dist/2020.js';

/** Says what is wrong with a value, or nothing. */
export type Validator = (value: unknown) => string | undefined;

const PATTERN_BUDGET_MS = 100;
const MAX_PROBLEMS = 5;

const sandbox = createContext({});
const runTest = new Script('pattern.test(text)');

/** A server's pattern could backtrack for hours. One that runs long counts as a match, and the server decides. */
function boundedPattern(source: string, flags: string): { test(text: string): boolean; toString(): string } {
  let pattern: RegExp | undefined;
  for (const tried of [flags, '']) {
    try {
      pattern ??= new RegExp(source, tried);
    } catch {
      // It is written in another language's dialect.
    }
  }
  return {
    toString: () => source,
    test(text) {
      if (!pattern) return true;
      Object.assign(sandbox, { pattern, text });
      try {
        return runTest.runInContext(sandbox, { timeout: PATTERN_BUDGET_MS }) as boolean;
      } catch {
        pattern = undefined;
        return true;
      } finally {
        sandbox.text = '';
      }
    },
  };
}

const OPTIONS: Options = {
  strict: false,
  meta: false,
  validateSchema: false,
  validateFormats: false,
  addUsedSchema: false,
  ownProperties: true,
  inlineRefs: false,
  logger: false,
  code: { optimize: false, regExp: Object.assign(boundedPattern, { code: 'boundedPattern' }) },
};

/** Throws where the schema cannot be compiled. References to other documents are never fetched. */
export function compileSchema(schema: JsonObject, { checksUniqueness = false } = {}): Validator {
  const { $schema, ...body } = withPlainNumbers(schema);
  const dialects = /draft-0\d/.test(String($schema)) ? [Ajv] : [Ajv2020, Ajv];
  let validate: ValidateFunction | undefined;
  let failure: unknown;
  for (const Dialect of dialects) {
    try {
      // Comparing every pair of items takes quadratic time, so uniqueness is left to the server.
      const ajv = new Dialect(OPTIONS).removeKeyword('id');
      validate = (checksUniqueness ? ajv : ajv.removeKeyword('uniqueItems')).compile({ ...body, $async: false });
      break;
    } catch (error) {
      failure ??= error;
    }
  }
  const compiled = validate;
  if (!compiled) throw failure;
  return (value) => {
    try {
      return compiled(withPlainNumbers(value)) ? undefined : describe(compiled.errors ?? []);
    } catch {
      // A schema that refers to itself without end.
      return undefined;
    }
  };
}

function describe(errors: ErrorObject[]): string {
  const specific = errors.filter(({ keyword }) => keyword !== 'anyOf' && keyword !== 'oneOf');
  const problems = (specific.length > 0 ? specific : errors).map(({ instancePath, keyword, params, message }) => {
    const path = instancePath.slice(1).replaceAll('/', '.');
    const inside = (name: unknown): string => `"${path ? `${path}.` : ''}${name}"`;
    if (keyword === 'required') return `missing required argument ${inside(params.missingProperty)}`;
    if (keyword === 'additionalProperties') return `unknown argument ${inside(params.additionalProperty)}`;
    const subject = path ? `"${path}"` : 'the value';
    if (keyword === 'enum') return `${subject} must be one of ${stringifyJson(params.allowedValues)}`;
    return keyword === 'const' ? `${subject} must be ${stringifyJson(params.allowedValue)}` : `${subject} ${message}`;
  });
  return oneLine([...new Set(problems)].slice(0, MAX_PROBLEMS).join(', or '), 600);
}
