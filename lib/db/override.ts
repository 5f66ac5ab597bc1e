/** Replaces a method on one instance. `replacement` gets the original, bound. */
export function override<T extends object, Name extends keyof T>(
  target: T,
  name: Name,
  replacement: (original: T[Name]) => T[Name],
): void {
  target[name] = replacement((target[name] as () => unknown).bind(target) as T[Name]);
}
