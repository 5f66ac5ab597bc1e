export function check(name: string, value: unknown, valid: boolean, expected: string): void {
  if (!valid) throw new TypeError(`${name} must be ${expected}, not ${String(value)}`);
}

export const checkAtLeast = (name: string, value: number, least: number): void =>
  check(name, value, value >= least, `at least ${least}`);

export const checkCount = (name: string, value: number): void =>
  check(name, value, value >= 1 && Math.floor(value) === value, 'a whole number from 1');

/** `prefix` stands before each option's name. */
export function checkFunctions(prefix: string, options: Record<string, unknown>): void {
  for (const [name, value] of Object.entries(options))
    check(prefix + name, value, value === undefined || typeof value === 'function', 'a function');
}
