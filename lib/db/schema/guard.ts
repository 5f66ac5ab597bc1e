// What a declared store asks of the app's own writes. What sync stores is never checked.
import { SYNC_FIELDS } from '../../protocol/documents.js';
import { readKeyPath, withKeyPath, type KeyPath } from '../../protocol/keys.js';
import { isFields, omit } from '../../protocol/values.js';
import type { Operation } from '../../protocol/wire.js';

/** What a schema finds wrong with a document. */
export interface Issue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[];
}

type Validation = { readonly issues?: readonly Issue[] };

/** The part of [Standard Schema](https://standardschema.dev) that is used, which Zod, Valibot and others keep. */
export interface StandardSchema<Input = unknown> {
  readonly '~standard': {
    readonly validate: (value: unknown) => Validation | Promise<Validation>;
    readonly types?: { readonly input: Input };
  };
}

/** Gives the value to store, or throws to refuse the write. */
export type Guard = (operation: Operation, value: unknown) => unknown;

export interface Rules {
  keyPath: KeyPath | null;
  newKey(): unknown;
  schema?: StandardSchema;
  readOnly?: boolean;
}

function issuesOf(schema: StandardSchema, value: unknown, storeName: string): readonly Issue[] | undefined {
  const result = schema['~standard'].validate(value);
  if (!('then' in result)) return result.issues;
  result.catch(() => {});
  throw new TypeError(`The schema of "${storeName}" cannot be async, as a transaction does not wait`);
}

const pathOf = ({ path = [] }: Issue): string =>
  path.map((step) => String(typeof step === 'object' ? step.key : step)).join('.');

function validate(schema: StandardSchema, value: unknown, storeName: string, stampField: string): void {
  if (!issuesOf(schema, value, storeName)) return;
  // A strict schema need not know of the fields that sync adds.
  const found = issuesOf(
    schema,
    isFields(value) ? omit(value, ...SYNC_FIELDS, stampField) : value,
    storeName,
  );
  if (!found) return;
  const issues = found.map((issue) => ({ path: pathOf(issue), message: issue.message }));
  const list = issues.map(({ path, message }) => (path ? `${path}: ${message}` : message)).join('; ');
  throw Object.assign(new TypeError(`The schema of "${storeName}" refuses the document. ${list}`), {
    issues,
  });
}

export const guardOf =
  (storeName: string, { keyPath, newKey, schema, readOnly }: Rules, stampField = 'updatedAt'): Guard =>
  (operation, given) => {
    if (readOnly) throw new DOMException(`Store "${storeName}" is declared readOnly`, 'ReadOnlyError');
    const lacksKey =
      operation === 'add' &&
      typeof keyPath === 'string' &&
      isFields(given) &&
      readKeyPath(given, keyPath) === undefined;
    const value = lacksKey ? withKeyPath(given, keyPath, newKey()) : given;
    if (schema && operation !== 'delete') validate(schema, value, storeName, stampField);
    return value;
  };
