/** Waits until `check` stops throwing, and fails with its last error if it never does. */
export async function until(check: () => unknown, limit = 15_000) {
  const deadline = Date.now() + limit;
  for (;;) {
    try {
      return void (await check());
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
    await new Promise((resolve) => setTimeout(resolve, 5));
  }
}
