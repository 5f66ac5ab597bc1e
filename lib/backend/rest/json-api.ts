import { isFields } from '../../protocol/values.js';
import type { Fields } from '../../protocol/wire.js';
import type { RequestSubject, ResourceOptions } from './options.js';

/** The options of `jsonApi`. */
export interface JsonApiOptions {
  /** The `type` of each store's resources, where that is not the store's name. */
  types?: Record<string, string>;
}

interface Identifier {
  id: string;
}

interface ResourceObject extends Identifier {
  attributes?: Fields;
  relationships?: Record<string, { data?: Identifier | Identifier[] | null }>;
}

const MEDIA_TYPE = 'application/vnd.api+json';

/** A relationship that has only links says nothing. */
function flattened(resource: ResourceObject): unknown {
  if (!isFields(resource)) return resource;
  const { id, attributes, relationships = {} } = resource;
  const related = Object.entries(relationships).flatMap(([name, { data }]) =>
    data === undefined
      ? []
      : [[name, Array.isArray(data) ? data.map((each) => each.id) : (data?.id ?? null)]],
  );
  return { ...attributes, ...Object.fromEntries(related), id };
}

/**
 * The options for an API that keeps JSON:API. On the device, attributes and relationships are the fields of one flat
 * document. Those in `references` are sent as relationships.
 *
 * @example
 * restBackend('/api', { ...jsonApi(), references: { tasks: { project: 'projects' } } });
 */
export function jsonApi({ types = {} }: JsonApiOptions = {}): ResourceOptions {
  const identifier = (store: string, id: unknown): Fields => ({
    type: Object.hasOwn(types, store) ? types[store] : store,
    id: id === undefined ? undefined : `${id}`,
  });

  function linkage(store: string, held: unknown): unknown {
    if (Array.isArray(held)) return held.map((id) => identifier(store, id));
    return held === null ? null : identifier(store, held);
  }

  function wrap(
    { id: sentId, ...fields }: Fields,
    store: string,
    { id = sentId, references }: RequestSubject,
  ): unknown {
    const entries = Object.entries(fields);
    const attributes = entries.filter(([name]) => !Object.hasOwn(references, name));
    const relationships = entries
      .filter(([name]) => Object.hasOwn(references, name))
      .map(([name, held]) => [name, { data: linkage(references[name], held) }]);
    return {
      data: {
        ...identifier(store, id),
        attributes: Object.fromEntries(attributes),
        relationships: relationships.length ? Object.fromEntries(relationships) : undefined,
      },
    };
  }

  return {
    headers: { Accept: MEDIA_TYPE, 'Content-Type': MEDIA_TYPE },
    wrap,
    unwrap: ({ data }) => flattened(data),
    readList: ({ data, links }) => ({ rows: data?.map?.(flattened), next: links?.next?.href ?? links?.next }),
  };
}
