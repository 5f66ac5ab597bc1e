// A stamp is `updatedAt` as microseconds since 1970. Each write takes the time, or the last stamp plus one.
// With milliseconds, a thousand writes per second would push stamps into the future.

/** The fixed-width ISO form of a stamp. */
export const formatStamp = (stamp: number): string =>
  new Date(Math.floor(stamp / 1000)).toISOString().replace('Z', `${`${stamp % 1000}`.padStart(3, '0')}Z`);

/** The stamp of an ISO time of any precision, or `undefined` if the text is none. */
export function parseStamp(text: string): number | undefined {
  const [, seconds, fraction = '', zone] =
    /^(\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d)(?:\.(\d+))?(Z|[+-]\d\d:\d\d)$/.exec(text) ?? [];
  const stamp = seconds ? Date.parse(seconds + zone) * 1000 + +fraction.padEnd(6, '0').slice(0, 6) : NaN;
  return isNaN(stamp) ? undefined : stamp;
}
