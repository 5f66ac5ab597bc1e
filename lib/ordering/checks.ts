/** Throws unless the option is a whole number of at least 1, or `Infinity`. */
export function checkLimit(name: string, value: number): void {
  if (value !== Infinity && !(Number.isInteger(value) && value > 0)) {
    throw new RangeError(`${name} must be a positive integer or Infinity, not the ${typeof value} ${value}.`);
  }
}

/** Refuses an array as a key: two equal arrays would be two keys, and lose their order without a sign. */
export function checkKey<K>(key: K): K {
  if (Array.isArray(key)) throw new TypeError('A key cannot be an array. Encode it, as with JSON.stringify.');
  return key;
}
