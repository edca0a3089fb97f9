/** Keeps a handler's operations in its session. Mongoose's too go through the driver's collections. */

import { type Fence, type Hooks, type Method, overlay, refuse } from "../fence.js";
import { native } from "../native.js";

/** A hook that puts the handler's session into the options, at `place`, unless they have one. */
function joins(place: number, writes = true): Hooks[string] {
  return (fence, send, args: ({ session?: object } | undefined)[]) => {
    const session = args[place]?.session ?? fence.guarded;
    if (session !== fence.guarded) {
      if (writes) fence.leak = "seen";
      if (writes) fence.report(native.advice("other_connection"));
      return send(...args);
    }
    const refusal = fence.refusal("");
    // A cursor is refused when it is read, as its session has ended by then.
    if (refusal && writes) return fence.follow(Promise.reject(refusal));
    const result = send(...Object.assign(args, { [place]: { ...args[place], session } }));
    return result instanceof Promise ? fence.follow(result) : result;
  };
}

const each = (names: string, hook: Hooks[string]) => names.split(" ").map((name) => [name, hook]);
const ON_COLLECTION: Hooks = Object.fromEntries([
  ...each("initializeOrderedBulkOp initializeUnorderedBulkOp", joins(0)),
  ...each("insertOne insertMany bulkWrite deleteOne deleteMany findOneAndDelete", joins(1)),
  ...each("updateOne updateMany replaceOne findOneAndUpdate findOneAndReplace", joins(2)),
  ...each("find findOne aggregate countDocuments", joins(1, false)),
  ...each("distinct", joins(2, false)),
]);
const ON_DB: Hooks = {
  command(fence, send, args: [object], on) {
    const writes = /^(insert|update|delete|findAndModify)$/i.test(Object.keys(args[0])[0] ?? "");
    return writes ? joins(1)(fence, send, args as never, on) : send(...args);
  },
};
const ON_SESSION: Hooks = {
  ...Object.fromEntries(each("startTransaction commitTransaction abortTransaction", refuse)),
  endSession: async () => {},
  // There are no savepoints, so a nested transaction that fails takes ours with it.
  async withTransaction(fence, _send, [work]: [Method]) {
    try {
      return await work(fence.guarded);
    } catch (error) {
      fence.failure ??= error;
      throw error;
    }
  },
};
// The driver starts sessions for itself too, which are not explicit.
const ON_CLIENT: Hooks = {
  bulkWrite: joins(1),
  startSession: (fence, send, [options]: [{ explicit?: boolean }?]) =>
    options?.explicit === false ? send(options) : fence.guarded,
};

/** @internal Gives the handler's session, which its operations on this client join. */
export function guardSession(
  fence: Fence,
  session: { client: object },
  db: { collection(name: string): object },
): object {
  const watch = (sample: object, hooks: Hooks) =>
    fence.watch(session.client, hooks, Object.getPrototypeOf(sample), (it) => Object(it).client);
  watch(db.collection("tillhook_ledger"), ON_COLLECTION);
  watch(db, ON_DB);
  fence.watch(session.client, ON_CLIENT);
  // The driver asks this just before it sends, whatever the call and wherever it came from.
  return overlay(fence.around(session, ON_SESSION), {
    get hasEnded() {
      return !fence.isOpen;
    },
  });
}

const unsent = new WeakMap<Fence, Set<object>>();

/** Counts the writes that are built and not run, and waits for work while it is in middleware. */
function notes(isBuilt: boolean): Hooks[string] {
  return (fence, send, args: unknown[], on: object) => {
    const queries = unsent.get(fence) ?? new Set();
    queries[isBuilt ? "add" : "delete"](on);
    unsent.set(fence, queries);
    fence.unsentWrites = queries.size;
    const result = send(...args);
    return result instanceof Promise ? fence.follow(result) : result;
  };
}

const ON_QUERY: Hooks = Object.fromEntries([
  ...each("updateOne updateMany replaceOne deleteOne deleteMany", notes(true)),
  ...each("findOneAndUpdate findOneAndReplace findOneAndDelete", notes(true)),
  ...each("exec clone", notes(false)),
]);
const ON_MODEL: Hooks = Object.fromEntries(
  each("save create insertMany bulkWrite bulkSave", notes(false)),
);

/** @internal */
export function watchMongoose(
  fence: Fence,
  { Query, Model }: Record<"Query" | "Model", { prototype: object }>,
  client: object,
): void {
  const clientOf = (it: unknown) => Object(it).db?.getClient?.();
  fence.watch(client, ON_QUERY, Query.prototype, (query) => clientOf(Object(query).model));
  fence.watch(client, ON_MODEL, Model, clientOf);
  fence.watch(client, ON_MODEL, Model.prototype, (document) => clientOf(document.constructor));
}
