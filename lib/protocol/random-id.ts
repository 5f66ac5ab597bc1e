/** Unique text. Unlike `crypto.randomUUID`, it works on plain-http origins too. */
export const randomId = (): string => crypto.getRandomValues(new Uint32Array(3)).join('-');

/** A UUID of version 4, for a column that may take nothing else. */
export const randomUuid = (): string =>
  'xxxxxxxx-xxxx-4xxx-8xxx-xxxxxxxxxxxx'.replace(/x/g, () =>
    (crypto.getRandomValues(new Uint8Array(1))[0] % 16).toString(16),
  );
