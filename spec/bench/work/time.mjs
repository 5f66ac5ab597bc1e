/** The metrics of a run that only has a duration. */
export async function time(work) {
  const start = performance.now();
  await work();
  return { ms: performance.now() - start };
}
