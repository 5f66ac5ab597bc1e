// What a list shows to be wrong, although its rows can be stored.
import { textOf } from '../../protocol/keys.js';
import { fieldOf, isFields } from '../../protocol/values.js';
import { afterPage } from './changed-since.js';
import { idOf, isMarkedDeleted } from './documents.js';
import type { Listed } from './paging.js';
import { onlyOnce, type Resource } from './resource.js';

type Finding = (page: Listed, resource: Resource) => string[] | false | undefined;

const cap: Finding = ({ rows, mayBeCapped }, { storeName }) =>
  mayBeCapped && [
    `The list of "${storeName}" has just ${rows.length} rows, and names no total or next page. If the API cuts it off there, set the option paging`,
  ];

const noStamps: Finding = ({ rows }, { changedSince, storeName }) =>
  changedSince &&
  rows.length > 0 &&
  afterPage({}, rows, changedSince).newest === undefined && [
    `No row of "${storeName}" has a timestamp or a number in "${changedSince.field}": check changedSince.field`,
  ];

const noMarkers: Finding = ({ rows }, { marker, list, storeName }) =>
  !!marker &&
  list !== 'summaries' &&
  rows.length > 0 &&
  !rows.some((row) => isFields(row) && marker in row) && [
    `No row of "${storeName}" shows "${marker}". If the API does not store it, a create whose reply is lost is made twice: check the option marker`,
  ];

/** A browser sends a request again by itself if its connection dies, and the page sees one success. */
const twins: Finding = ({ rows }, resource) => {
  const { marker, storeName, memory } = resource;
  if (!marker) return undefined;
  return rows.filter(isFields).flatMap((row) => {
    const [value, id] = [fieldOf(row, marker), idOf(row, resource)];
    if (!value || id === undefined || isMarkedDeleted(row, resource)) return [];
    if (!memory.markers.has(value)) memory.markers.set(value, textOf(id));
    const first = memory.markers.get(value);
    return first === textOf(id)
      ? []
      : [
          `"${first}" and "${textOf(id)}" of "${storeName}" have the same "${marker}": one create has made both`,
        ];
  });
};

const undeclaredUrls: Finding = (_, { references, memory, storeName }) =>
  [...memory.urlPaths]
    .filter((path) => !references[path]?.as)
    .map(
      (path) =>
        `"${path}" of "${storeName}" comes as a URL. Say how to send it, with as: 'url' or as: 'id' in references`,
    );

const FINDINGS = [cap, noStamps, twins, noMarkers, undeclaredUrls];

export const warningsOf = (page: Listed, resource: Resource): string[] | undefined =>
  onlyOnce(
    resource,
    FINDINGS.flatMap((find) => find(page, resource) || []),
  );
