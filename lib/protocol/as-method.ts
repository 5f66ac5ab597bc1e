/** A callback whose parameters are checked as a method's are, so that one for a narrower type fits too. */
export type AsMethod<Callback extends (...args: never[]) => unknown> = {
  call(...args: Parameters<Callback>): ReturnType<Callback>;
}['call'];
