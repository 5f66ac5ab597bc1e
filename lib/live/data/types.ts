// The types of queries as data. They follow from the type of a store's documents.
/* eslint-disable @typescript-eslint/no-explicit-any -- an untyped store takes any path and value */

type Leaf =
  string | number | boolean | bigint | Date | Blob | ArrayBuffer | ArrayBufferView | readonly unknown[];

type PathWithin<T, Depth extends unknown[]> = T extends Leaf
  ? never
  : T extends object
    ? {
        [Name in keyof T & string]:
          Name | (Depth extends [unknown, ...infer Rest] ? `${Name}.${PathWithin<T[Name], Rest>}` : never);
      }[keyof T & string]
    : never;

/** A field of a document, or a path such as `address.city`, of up to four steps. */
export type Path<T> = unknown extends T ? string : PathWithin<T, [0, 0, 0]>;

/** The type of what a document holds at a path. */
export type ValueAt<T, P extends string> = unknown extends T
  ? any
  : T extends unknown
    ? P extends keyof T
      ? T[P]
      : P extends `${infer Name extends keyof T & string}.${infer Rest}`
        ? ValueAt<T[Name], Rest>
        : undefined
    : never;

/** `null` stands for a value that is missing too. */
type Literal<V> = Exclude<V, undefined> | (undefined extends V ? null : never);
type Limit<V> = unknown extends V
  ? string | number | Date
  : V extends string
    ? string
    : V extends number
      ? number
      : Extract<V, Date>;
type Part<V> = unknown extends V
  ? any
  : V extends readonly (infer Item)[]
    ? Item
    : V extends string
      ? string
      : never;

/** What a value must be. All that are given must hold. */
export interface Operators<V = any> {
  /** It equals one of these. */
  in?: readonly Literal<V>[];
  /** It does not meet this condition. */
  not?: Condition<V>;
  /** It is of this one's type, and less. */
  lt?: Limit<V>;
  lte?: Limit<V>;
  gt?: Limit<V>;
  gte?: Limit<V>;
  /** It is a list with this item, or text with this part. */
  contains?: Part<V>;
}

/** A value to equal, or operators. */
export type Condition<V = any> = Literal<V> | Operators<V>;

/** A condition for each of some paths. A document is listed if it meets them all. */
export type Where<T = any> = { [P in Path<T>]?: Condition<ValueAt<T, P>> };

/** A path, or a list of them. A `-` before one reverses it. */
export type OrderBy<T = any> = Path<T> | `-${Path<T>}` | readonly (Path<T> | `-${Path<T>}`)[];

type SpreadPathWithin<T, Depth extends unknown[]> = Depth extends [unknown, ...infer Rest]
  ? T extends readonly (infer Item)[]
    ? '*' | `*.${SpreadPathWithin<Item, Rest>}`
    : T extends Leaf
      ? never
      : T extends object
        ? { [Name in keyof T & string]: Name | `${Name}.${SpreadPathWithin<T[Name], Rest>}` }[keyof T &
            string]
        : never
  : never;

/** A path that may also lead through the items of lists, as `lines.*.part` does. */
export type SpreadPath<T> = unknown extends T ? string : SpreadPathWithin<T, [0, 0, 0, 0, 0]>;
