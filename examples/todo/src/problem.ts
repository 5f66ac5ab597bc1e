import { find } from './dom.js';

/** Makes a local write, and says so on the page if it fails, as on a full disk. Resolves to whether it worked. */
export async function attempt(write: () => Promise<unknown>): Promise<boolean> {
  try {
    await write();
    find('#problem').textContent = '';
    return true;
  } catch (error) {
    find('#problem').textContent = `That was not saved. ${error}`;
    return false;
  }
}
