import { quote, Refusal } from '../../protocol/refusal.js';
import type { Issue, WireChange } from '../../protocol/wire.js';
import { ownFields } from './own-fields.js';

/** The part of [Standard Schema](https://standardschema.dev) that the server uses. Zod, Valibot and ArkType have it. */
export interface StandardSchema {
  readonly '~standard': {
    /** A result with `issues` refuses the value. */
    readonly validate: (value: unknown) => StandardResult | Promise<StandardResult>;
  };
}

interface StandardResult {
  readonly issues?: readonly StandardIssue[] | undefined;
}

interface StandardIssue {
  readonly message: string;
  readonly path?: readonly (PropertyKey | { readonly key: PropertyKey })[] | undefined;
}

/** Throws a 422 if a change's value does not fit its store's schema. */
export type Validate = (change: WireChange) => Promise<void>;

/** A long list of wrong items must not give a reply many times its size. */
const MAX_ISSUES = 20;
const MAX_MESSAGE = 1000;

function toIssue({ path = [], message }: StandardIssue): Issue {
  const keys = Array.from(path, (segment) => (typeof segment === 'object' ? segment.key : segment));
  return {
    path: keys.map((key) => (typeof key === 'number' ? key : String(key))),
    message: message.slice(0, MAX_MESSAGE),
  };
}

/** `undefined` if there are no schemas. */
export function createValidate(given: Readonly<Record<string, StandardSchema>> = {}): Validate | undefined {
  const schemas = new Map(Object.entries(given));
  for (const [store, schema] of schemas) {
    if (typeof schema?.['~standard']?.validate !== 'function') {
      throw new TypeError(`schemas.${store} must be a Standard Schema, as from Zod, Valibot or ArkType.`);
    }
  }
  if (!schemas.size) return undefined;

  return async ({ operation, store, value }) => {
    const schema = schemas.get(store);
    if (!schema || operation === 'delete') return;
    const result = await schema['~standard'].validate(ownFields(value));
    if (!result.issues) return;

    const issues = Array.from(result.issues).slice(0, MAX_ISSUES).map(toIssue);
    const causes = issues
      .slice(0, 3)
      .map(({ path, message }) => (path.length ? `${path.join('.')}: ${message}` : message));
    const message = `The document does not fit the schema of store ${quote(store)}. ${causes.join('; ')}`;
    throw Object.assign(new Refusal(422, 'invalid_document', message), { issues });
  };
}
