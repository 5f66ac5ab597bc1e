// fake-indexeddb clones each value that it reads or writes. For small plain data, Node's own way is several times slower.
const nativeClone = globalThis.structuredClone;

function clone(value) {
  if (typeof value !== 'object' || value === null)
    return typeof value === 'function' ? nativeClone(value) : value;
  if (Array.isArray(value)) return value.map(clone);
  if (value instanceof Date) return new Date(value);
  if (Object.getPrototypeOf(value) !== Object.prototype) return nativeClone(value);
  const copy = {};
  for (const name of Object.keys(value)) copy[name] = clone(value[name]);
  return copy;
}

globalThis.structuredClone = (value, options) => (options ? nativeClone(value, options) : clone(value));
