// A path such as `visits.*.at` names places within a document. `*` stands for each item of a list, or each field.
import { fieldOf, isFields, omit } from './values.js';

type Replace = (held: unknown) => unknown;

function mapSteps(value: unknown, [step, ...rest]: string[], replace: Replace): unknown {
  const inner = (held: unknown): unknown => (rest.length ? mapSteps(held, rest, replace) : replace(held));
  if (Array.isArray(value)) {
    return value.flatMap((item, i) => {
      if (item === undefined || (step !== '*' && step !== `${i}`)) return [item];
      const result = inner(item);
      return result === undefined ? [] : [result];
    });
  }
  if (!isFields(value)) return value;
  const names = (step === '*' ? Object.keys(value) : [step]).filter(
    (name) => fieldOf(value, name) !== undefined,
  );
  return names.reduce((fields, name) => {
    const result = inner(fields[name]);
    if (result === fields[name]) return fields;
    return result === undefined ? omit(fields, name) : { ...fields, [name]: result };
  }, value);
}

/** The document, which is not changed, with what `replace` gives for each value at a path. With `undefined`, the value is left out. */
export function mapAt(document: unknown, path: string, replace: Replace): unknown {
  // A field's own name may have a dot.
  const isName = isFields(document) && Object.hasOwn(document, path);
  return mapSteps(document, isName ? [path] : path.split('.'), replace);
}

/** As `mapAt`, but a list at the path stands for its items. */
export const mapItemsAt = (document: unknown, path: string, replace: Replace): unknown =>
  mapAt(document, path, (held) => (Array.isArray(held) ? mapSteps(held, ['*'], replace) : replace(held)));

/** All that a document holds at a path. */
export function valuesAt(document: unknown, path: string): unknown[] {
  const values: unknown[] = [];
  mapAt(document, path, (held) => {
    values.push(held);
    return held;
  });
  return values;
}
