import { fieldOf, isFields } from '../../protocol/values.js';
import type { ChangedSince, ResourceOptions, RestOptions } from './options.js';

/** Throws unless `value` is right for the option at `path`. */
type Check = (value: unknown, path: string) => void;

const must =
  (expected: string, holds: (value: unknown) => boolean): Check =>
  (value, path) => {
    if (holds(value)) return;
    const given = typeof value === 'function' ? 'a function' : JSON.stringify(value);
    throw new TypeError(`restBackend: ${path} must be ${expected}, not ${given}`);
  };

const anObject = must('an object', isFields);
const aBoolean = must('true or false', (value) => typeof value === 'boolean');
const aFunction = must('a function', (value) => typeof value === 'function');
const aName = must('a name', (value) => typeof value === 'string' && value !== '');

const mapOf =
  (check: Check): Check =>
  (value, path) => {
    anObject(value, path);
    for (const [name, entry] of Object.entries(value as object)) check(entry, `${path}.${name}`);
  };

/** An object with only these fields. A misspelt option would otherwise show as lost conflict checks, much later. */
const shapeOf =
  <T>(checks: Record<keyof T, Check>, required: string[] = []): Check =>
  (value, path) => {
    anObject(value, path);
    for (const name of [...required, ...Object.keys(value as object)]) {
      const check = fieldOf(checks, name) as Check | undefined;
      if (!check) {
        throw new TypeError(
          `restBackend: ${path}.${name} is unknown. There are: ${Object.keys(checks).join(', ')}`,
        );
      }
      const field = (value as Record<string, unknown>)[name];
      if (field !== undefined || required.includes(name)) check(field, `${path}.${name}`);
    }
  };

const resourceChecks: Record<keyof ResourceOptions, Check> = {
  trailingSlash: aBoolean,
  path: aFunction,
  update: must("'PATCH' or 'PUT'", (value) => value === 'PATCH' || value === 'PUT'),
  lockField: aName,
  ifMatch: aBoolean,
  clientKeys: aBoolean,
  readList: aFunction,
  wrap: aFunction,
  unwrap: aFunction,
  changedSince: shapeOf<ChangedSince>(
    {
      param: aName,
      field: aName,
      format: aFunction,
      passEvery: must('a number from 1', (value) => typeof value === 'number' && value >= 1),
    },
    ['param', 'field'],
  ),
};

const restOptions = shapeOf<RestOptions>({
  ...resourceChecks,
  references: mapOf(mapOf(aName)),
  resources: mapOf(shapeOf<ResourceOptions>(resourceChecks)),
});

const baseUrl = must('a URL without a query', (value) => typeof value === 'string' && !/[?#]/.test(value));

/** Throws a `TypeError` that names the first wrong argument of `restBackend`. */
export function checkOptions(url: string, options: RestOptions): void {
  baseUrl(url, 'url');
  restOptions(options, 'options');
}
