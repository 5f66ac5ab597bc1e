// What `where` means. An index only ever narrows what is read: this alone says which documents are listed.
import { compareKeys, isKey } from '../../protocol/key-order.js';
import { readKeyPath } from '../../protocol/keys.js';
import { isEqual, isFields, typeOf } from '../../protocol/values.js';
import type { Where } from './types.js';

type Test = (value: unknown) => boolean;

function refuse(name: string, expected: string, given: unknown): never {
  const shown = typeof given === 'object' && given !== null ? `this ${typeOf(given)}` : String(given);
  throw new TypeError(`${name} must be ${expected}, not ${shown}`);
}

export const isScalarKey = (value: unknown): value is string | number | Date =>
  isKey(value) && (typeof value !== 'object' || typeOf(value) === 'Date');

export function checkPath(name: string, path: unknown): string {
  const isPath = typeof path === 'string' && path.split('.').every((step) => step !== '' && step !== '*');
  return isPath ? path : refuse(name, "a field, or a path such as 'address.city'", path);
}

function equalTo(literal: unknown, name: string): Test {
  if (literal === null) return (value) => value === null || value === undefined;
  const isValid =
    isScalarKey(literal) || ['boolean', 'bigint'].includes(typeof literal) || Array.isArray(literal);
  if (!isValid) refuse(name, 'text, a number, a Date, a boolean, a list or null', literal);
  return (value) => isEqual(value, literal);
}

const comparing =
  (holds: (order: number) => boolean) =>
  (limit: unknown, name: string): Test => {
    if (!isScalarKey(limit)) refuse(name, 'text, a number or a Date', limit);
    return (value) => typeof value === typeof limit && isScalarKey(value) && holds(compareKeys(value, limit));
  };

const OPERATORS: Record<string, (operand: unknown, name: string) => Test> = {
  in(literals, name) {
    if (!Array.isArray(literals)) refuse(name, 'a list', literals);
    const tests = literals.map((literal) => equalTo(literal, `each item of ${name}`));
    // A long list is mostly one of keys.
    const plain = new Set(literals);
    const others = tests.filter((_, i) => typeof literals[i] === 'object');
    return (value) => plain.has(value) || others.some((test) => test(value));
  },
  not(condition, name) {
    const test = testOf(condition, name);
    return (value) => !test(value);
  },
  lt: /* @__PURE__ */ comparing((order) => order < 0),
  lte: /* @__PURE__ */ comparing((order) => order <= 0),
  gt: /* @__PURE__ */ comparing((order) => order > 0),
  gte: /* @__PURE__ */ comparing((order) => order >= 0),
  contains(part, name) {
    const isItem = equalTo(part, name);
    return (value) =>
      Array.isArray(value)
        ? value.some(isItem)
        : typeof value === 'string' && typeof part === 'string' && value.includes(part);
  },
};

function testOf(condition: unknown, name: string): Test {
  if (!isFields(condition)) return equalTo(condition, name);
  const known = Object.keys(OPERATORS).join(', ');
  if (Object.keys(condition).length === 0)
    throw new TypeError(`${name} has no operator. There are: ${known}`);
  const tests = Object.entries(condition).map(([operator, operand]) => {
    if (!Object.hasOwn(OPERATORS, operator))
      throw new TypeError(
        `${name}.${operator} is no operator. There are: ${known}. For a field within a field, use a path`,
      );
    return OPERATORS[operator](operand, `${name}.${operator}`);
  });
  return (value) => tests.every((test) => test(value));
}

/** The test for a document. Throws a `TypeError` that names what is wrong with a condition. */
export function matcherOf(where: Where): Test {
  if (!isFields(where)) refuse('where', 'an object', where);
  const tests = Object.entries(where).map(([path, condition]): Test => {
    checkPath('each name in where', path);
    const test = testOf(condition, `where.${path}`);
    return (document) => test(readKeyPath(document, path));
  });
  return (document) => tests.every((test) => test(document));
}
