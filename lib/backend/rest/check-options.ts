import { fieldOf, isFields } from '../../protocol/values.js';
import type { ChangedSince, ReferenceOptions, ResourceOptions, RestOptions } from './options.js';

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
const aText = must('text', (value) => typeof value === 'string');
const aHeaderName = must(
  "a header's name",
  (value) => typeof value === 'string' && /^[\w!#$%&'*+.^`|~-]+$/.test(value),
);
const aCountFrom = (least: number): Check =>
  must(`a whole number from ${least}`, (value) => Number.isInteger(value) && (value as number) >= least);
const oneOf = (...values: unknown[]): Check =>
  must(values.map((value) => `'${value}'`).join(' or '), (value) => values.includes(value));

const isPath = (value: unknown): boolean => typeof value === 'string' && !value.split('.').includes('');
const aPath = must("a path such as 'lines.*.part'", isPath);

const mapOf =
  (check: Check, checkName?: Check): Check =>
  (value, path) => {
    anObject(value, path);
    for (const [name, entry] of Object.entries(value as object)) {
      checkName?.(name, `each name in ${path}`);
      check(entry, `${path}.${name}`);
    }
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

const size = shapeOf<{ param: string; value: number }>({ param: aName, value: aCountFrom(1) }, [
  'param',
  'value',
]);
const byPage = shapeOf<Record<string, unknown>>({ page: aName, first: aCountFrom(0), size }, ['page']);
const byOffset = shapeOf<Record<string, unknown>>({ offset: aName, size }, ['offset']);
const aWayOfPaging = must(
  "{ page: 'page' } or { offset: 'skip' }",
  (value) => isFields(value) && 'page' in value !== 'offset' in value,
);

const paging: Check = (value, path) => {
  aWayOfPaging(value, path);
  ('page' in (value as object) ? byPage : byOffset)(value, path);
};

const referenceOptions = shapeOf<ReferenceOptions>({ store: aName, as: oneOf('id', 'object', 'url') }, [
  'store',
]);
const reference: Check = (value, path) => (isFields(value) ? referenceOptions : aName)(value, path);

const headers: Check = (value, path) => {
  if (typeof value !== 'function') mapOf(aText, aHeaderName)(value, path);
};

const resourceChecks: Record<keyof ResourceOptions, Check> = {
  trailingSlash: aBoolean,
  path: aFunction,
  update: oneOf('PATCH', 'PUT'),
  lockField: aName,
  ifMatch: aBoolean,
  clientKeys: aBoolean,
  marker: aName,
  idempotencyHeader: aHeaderName,
  headers,
  fieldNames: oneOf('snake_case'),
  keepNames: must('a list of paths', (value) => Array.isArray(value) && value.every(isPath)),
  readList: aFunction,
  paging,
  list: oneOf('documents', 'summaries'),
  isDeleted: aFunction,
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
  references: mapOf(mapOf(reference, aPath)),
  resources: mapOf(shapeOf<ResourceOptions>(resourceChecks)),
});

const baseUrl = must('a URL without a query', (value) => typeof value === 'string' && !/[?#]/.test(value));

/** Throws a `TypeError` that names the first wrong argument of `restBackend`. */
export function checkOptions(url: string, options: RestOptions): void {
  baseUrl(url, 'url');
  restOptions(options, 'options');
}
