import { objectsIn } from '../../protocol/objects-in.js';
import { isFields } from '../../protocol/values.js';
import type { Fields } from '../../protocol/wire.js';
import type { Refused, Setback } from '../backend.js';
import { detailsOf, isNotFound, isPassing, mayBeFromElsewhere, setbackOf } from '../http/outcomes.js';
import type { Reply } from '../http/reply.js';
import { snakeCase } from './field-names.js';
import type { Resource } from './resource.js';

/** What a reply that is no success means for a change. */
export function failureOf(reply: Reply): Refused | Setback {
  if (isPassing(reply)) return setbackOf(reply);
  // An API's own 404 cannot be told from a gateway's, which may be JSON too.
  return {
    ...detailsOf(reply),
    outcome: isNotFound(reply) ? 'missing' : 'refused',
    doubtful: mayBeFromElsewhere(reply),
  };
}

/** A request that has written nothing. */
interface Write {
  method: string;
  sent: Fields;
}

/** Says which option would help, if a reply shows that the options do not fit the API. */
type Diagnosis = (reply: Reply, write: Write, resource: Resource) => string | false | undefined;

export const EXPOSE_ETAG = 'no ETag was shown. Across origins, list it in Access-Control-Expose-Headers';

export const SET_MEDIA_TYPE = 'set the media type in the option headers, or use jsonApi()';

const OTHER_METHODS: Record<string, string> = {
  PATCH: "set update: 'PUT'",
  PUT: "set update: 'PATCH'",
  POST: 'check the option path',
};

/** The fields that validation errors call required, in the shapes of Laravel, Django, ASP.NET and FastAPI. */
const requiredIn = ({ text }: Reply): string[] =>
  Array.from(text.matchAll(/"(\w+)"\s*(?::\s*\[|\],\s*"msg":)\s*"[^"]*required/g), ([, name]) =>
    name.toLowerCase(),
  );

const filledIn = (fields: unknown): string[] =>
  isFields(fields) ? Object.keys(fields).filter((name) => `${fields[name] ?? ''}`.trim() !== '') : [];

const DIAGNOSES: Diagnosis[] = [
  ({ status }, { method }) => status === 405 && OTHER_METHODS[method],
  ({ status }) => (status === 406 || status === 415) && SET_MEDIA_TYPE,
  ({ status }, _, { ifMatch }) => status === 428 && (ifMatch ? EXPOSE_ETAG : 'set ifMatch'),
  function requiresWhatIsNotEdited(reply, { method, sent }, { fields }) {
    const required = method === 'PATCH' ? requiredIn(reply) : [];
    const isRequired = (name: string): boolean =>
      required.includes(name.toLowerCase()) || required.includes(snakeCase(name));
    const name = filledIn(fields).find((name) => !(name in sent) && isRequired(name));
    return name && `it requires "${name}", which did not change: set update: 'PUT'`;
  },
  function requiresAnotherSpelling(reply, { sent }, { fieldNames }) {
    const required = fieldNames ? [] : requiredIn(reply);
    const name = objectsIn(sent)
      .flatMap(filledIn)
      .find((name) => snakeCase(name) !== name && required.includes(snakeCase(name)));
    return name && `it requires "${snakeCase(name)}" for "${name}": set fieldNames: 'snake_case'`;
  },
];

/** `failureOf` for a write. If the options are at fault, the change stays pending until the app has mended them. */
export function failureOfWrite(reply: Reply, write: Write, resource: Resource): Refused | Setback {
  const advice =
    !isPassing(reply) && DIAGNOSES.map((diagnose) => diagnose(reply, write, resource)).find(Boolean);
  return advice
    ? { ...setbackOf(reply, `answered ${reply.status}: ${advice}`), notApplied: true }
    : failureOf(reply);
}
