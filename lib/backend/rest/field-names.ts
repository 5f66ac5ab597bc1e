// `project_id` on the wire is `projectId` on the device. Every name comes back as it was, whatever it is.
import { isFields } from '../../protocol/values.js';
import type { ResourceOptions } from './options.js';

type Naming = Pick<ResourceOptions, 'fieldNames' | 'keepNames'>;

/** Other names, such as `_id` and `EUR`, stay as they are. */
const isConverted = (name: string): boolean => /^[a-z]/.test(name);

const camelCase = (name: string): string =>
  isConverted(name) ? name.replace(/_([a-z])/g, (_, letter: string) => letter.toUpperCase()) : name;

export const snakeCase = (name: string): string =>
  isConverted(name) ? name.replace(/[A-Z]/g, (letter) => `_${letter.toLowerCase()}`) : name;

/** A name of the API's that has capitals already would go back in snake case, so it gets a `$` on the device. */
const HAS_CAPITALS = /^\$*[a-z].*[A-Z]/s;

const deviceName = (name: string): string => (HAS_CAPITALS.test(name) ? `$${name}` : camelCase(name));

const wireName = (name: string): string =>
  name.startsWith('$') && HAS_CAPITALS.test(name) ? name.slice(1) : snakeCase(name);

/** What is left, one step further in, of the paths within which names are kept. */
const within = (kept: string[][], name: string): string[][] =>
  kept.filter(([step]) => step === '*' || camelCase(step) === camelCase(name)).map((steps) => steps.slice(1));

const isKept = (kept: string[][]): boolean => kept.some((steps) => steps.length === 0);

const keptOf = ({ keepNames = [] }: Naming): string[][] => keepNames.map((path) => path.split('.'));

function renamed(value: unknown, rename: (name: string) => string, kept: string[][]): unknown {
  if (isKept(kept)) return value;
  if (Array.isArray(value)) return value.map((item) => renamed(item, rename, within(kept, '*')));
  if (!isFields(value)) return value;
  return Object.fromEntries(
    Object.entries(value).map(([name, held]) => [rename(name), renamed(held, rename, within(kept, name))]),
  );
}

export const withDeviceNames = (document: unknown, naming: Naming): unknown =>
  naming.fieldNames ? renamed(document, deviceName, keptOf(naming)) : document;

export const withWireNames = (document: unknown, naming: Naming): unknown =>
  naming.fieldNames ? renamed(document, wireName, keptOf(naming)) : document;

/** A path in an option, which may be in either spelling, in the device's. */
export function devicePathOf(path: string, naming: Naming): string {
  if (!naming.fieldNames) return path;
  let kept = keptOf(naming);
  const steps = path.split('.').map((step) => {
    if (isKept(kept)) return step;
    kept = within(kept, step);
    return camelCase(step);
  });
  return steps.join('.');
}
