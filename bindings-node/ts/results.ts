/** What a handler returns can be work that is running, or that has not begun. */

import { types } from "node:util";
import { misuse } from "./errors.js";
import type { Fence } from "./fence.js";
import { hasMethods, metPromise, type Steps } from "./steps.js";

/** The methods of iterators, streams, observables and query builders: work that awaiting does not start. */
const LAZY = [
  ["next", Symbol.iterator],
  [Symbol.asyncIterator],
  ["subscribe", "pipe"],
  ["execute", "compile"],
  ["execute", "getQuery"],
];

function partsOf(value: object): Iterable<unknown> {
  if (Array.isArray(value) || value instanceof Set || value instanceof Map) return value.values();
  if (![Object.prototype, null].includes(Object.getPrototypeOf(value))) return [];
  // A record's methods and getters are not work.
  const members = Object.values(Object.getOwnPropertyDescriptors(value));
  return members.map((member) => member.value).filter((part) => typeof part !== "function");
}

/** Awaits every thenable in `result` once. All of them end before any failure counts. */
export function* finish(result: unknown, fence: Fence, isSync: boolean): Steps<unknown> {
  const seen = new Map<unknown, unknown>();
  const [running, errors]: [Promise<unknown>[], unknown[]] = [[], []];
  function visit(value: unknown): void {
    if (Object(value) !== value || seen.has(value)) return;
    seen.set(value, value);
    if (hasMethods(value, "then") && isSync) {
      errors.push(metPromise());
      if (types.isPromise(value)) value.catch(() => {}); // The fence will fail it.
    } else if (hasMethods(value, "then")) {
      fence.refusesRepeats ||= value !== result && !types.isPromise(value);
      const resolved = Promise.resolve(value).then((outcome) => {
        seen.set(value, outcome);
        visit(outcome);
      });
      running.push(resolved.catch((error) => errors.push(error)));
    } else if (typeof value === "function" || LAZY.some((names) => hasMethods(value, ...names))) {
      errors.push(misuse("lazy_result"));
    } else for (const part of partsOf(value as object)) visit(part);
  }
  visit(result);
  for (const each of running) yield each; // The list grows meanwhile.
  if (errors.length > 0) throw errors[0];
  const awaited = (value: unknown) => (seen.has(value) ? seen.get(value) : value);
  const value = awaited(result);
  return Array.isArray(value) ? value.map(awaited) : value;
}

/** Whether the handler returned what it should have thrown. */
export function isRefusal(result: unknown, action: string): boolean {
  const isReply = Object.keys(Object(result)).sort().join() === "body,headers,status";
  return (
    result instanceof Error || result instanceof Response || (isReply && action !== "question")
  );
}
