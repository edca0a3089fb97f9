/** The ledger is written once, as generators that yield whatever may be a promise. */

export type Steps<T> = Generator<unknown, T, unknown>;

export function hasMethods(value: unknown, ...names: PropertyKey[]): boolean {
  return names.every((name) => typeof Object(value)[name] === "function");
}

export const metPromise = () =>
  new TypeError("a Sync method met a promise: call its async twin, and await it");

/** Never waits needlessly, so that nothing else gets into a synchronous driver's transaction. */
export function run<T>(steps: Steps<T>, isSync = false, step = steps.next()): T | Promise<T> {
  while (!step.done) {
    const value = step.value as PromiseLike<unknown> | undefined;
    if (typeof value?.then !== "function") step = steps.next(value);
    else if (isSync) step = steps.throw(metPromise());
    else {
      return Promise.resolve(value).then(
        (result) => run(steps, false, steps.next(result)),
        (error) => run(steps, false, steps.throw(error)),
      );
    }
  }
  return step.value;
}
