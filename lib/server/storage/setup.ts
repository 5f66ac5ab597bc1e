/** A fault that only the operator can mend. Its message holds no secret, so clients get it too. */
export class SetupError extends Error {
  override readonly name = 'SetupError';
}

/** Imports an optional peer dependency, or says how to install it. */
export async function loadPeer<T>(name: string, load: () => Promise<{ default: T }>): Promise<T> {
  try {
    return (await load()).default;
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException;
    if (!code?.endsWith('MODULE_NOT_FOUND') || !message.includes(`'${name}'`)) throw cause;
    throw new SetupError(`This storage needs the package "${name}". Install it: npm install ${name}`, {
      cause,
    });
  }
}

/** The migrations that a database of this format lacks. A format is the number of migrations applied. */
export function pendingMigrations<T>(migrations: readonly T[], format: number): T[] {
  if (format > migrations.length) {
    throw new SetupError(
      `The database has format ${format}, and this version of synclane reads up to ${migrations.length}. Upgrade synclane.`,
    );
  }
  return migrations.slice(format);
}

export interface Lazy<T> {
  get(): Promise<T>;
  close(): Promise<void>;
}

/** A resource that opens on first use. After a failure, the next use tries again. */
export function lazily<T>(open: () => Promise<T>, close: (resource: T) => unknown): Lazy<T> {
  let opening: Promise<T> | undefined;
  let closing: Promise<void> | undefined;
  return {
    get() {
      if (closing) return Promise.reject(new SetupError('The storage is closed.'));
      return (opening ??= open().catch((error: unknown) => {
        opening = undefined;
        throw error;
      }));
    },
    close: () =>
      (closing ??= (async () => {
        const resource = await opening?.catch(() => undefined);
        if (resource) await close(resource);
      })()),
  };
}
