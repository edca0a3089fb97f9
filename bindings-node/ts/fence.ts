/** Keeps a handler's statements inside its transaction. It knows no driver: each gives it hooks. */

import { AsyncLocalStorage } from "node:async_hooks";
import { misuse } from "./errors.js";
import { native } from "./native.js";
import { hasMethods } from "./steps.js";

export type Method = (...args: unknown[]) => unknown;
/** Each stands in for the method of its name, which it gets as `send`. */
export type Hooks = Record<string, (fence: Fence, send: Method, args: never, on: never) => unknown>;

/** The fences of the handlers from which the running code descends. */
const scope = new AsyncLocalStorage<Fence[]>();
const watched = new WeakSet<object>();
const ignore = () => {};
const LATE = "work that the handler did not wait for wrote after the commit, apart from the claim";
export const WRITES = /^\s*(?:\/\*.*?\*\/\s*)?(insert|update|delete|replace|merge)\b/i;

export function fenceOn(connection: unknown): Fence | undefined {
  return scope.getStore()?.findLast((fence) => fence.connections.has(connection));
}

/** Runs `job` clear of the fences of handlers that have ended, and behind `more`. */
export function within<T>(job: () => T, ...more: Fence[]): T {
  return scope.run([...(scope.getStore() ?? []).filter((fence) => fence.isOpen), ...more], job);
}

export function textOf(query: unknown): string {
  const { text, sql, cursor } = Object(query);
  return [query, text, sql, cursor?.text].find((each) => typeof each === "string") ?? "";
}

/** An error and those that it wraps, in the ways that libraries wrap a driver's error. */
export function chainOf(error: unknown): Record<string, unknown>[] {
  const chain = [];
  for (let link = error; link && chain.length < 6; ) {
    const { cause, parent, driverError, driverAdapterError, meta } = Object(link);
    chain.push(Object(link));
    link = cause ?? parent ?? driverError ?? driverAdapterError ?? meta;
  }
  return chain;
}

/** The database's own code for an error. */
export function codeOf({ codeName, errno, originalCode, code }: Record<string, unknown>): unknown {
  return codeName ?? errno ?? originalCode ?? code;
}

/** `target` with other members. Its own methods meet those too. */
export function overlay<T extends object>(target: T, members: object): T {
  return new Proxy(target, {
    get: (_, name) => Reflect.get(Object.hasOwn(members, name) ? members : target, name),
  });
}

/** A hook for a method that would end the transaction. */
export function refuse(fence: Fence): never {
  throw fence.refusal("ROLLBACK");
}

/** A hook for a method that starts to build a statement that writes. */
export const expectWrite: Hooks[string] = (fence, send, args: unknown[]) =>
  fence.expectWrite(send(...args));

export class Fence {
  phase: "handling" | "draining" | "failed" | "returned" | "committed" = "handling";
  /** A procedure or a script can end the transaction unseen, so `none` would not be honest. */
  leak: "if_ended" | "seen" = "if_ended";
  /** A refused or fatal statement's error, which fails the attempt even if it is swallowed. */
  failure: unknown;
  /** The error of a statement that the handler did not wait for. */
  stray: unknown;
  /** Lazy results are being run. One that repeats a statement may have run already. */
  refusesRepeats = false;
  /** What the handler got. */
  guarded: unknown;
  /** Writes that the handler has built, and has not run. */
  unsentWrites = 0;
  readonly #builders = new Set<unknown>();
  readonly connections = new Set<unknown>();
  readonly #running = new Set<Promise<void>>();
  readonly #sent = new Set<string>();

  /** InnoDB rolls everything back on a deadlock (to Prisma, P2034) and on a snapshot's conflict. */
  hasEnded = (error: unknown): boolean =>
    chainOf(error).some((it) => ["1213", "1020", "P2034"].includes(String(codeOf(it))));

  constructor(
    readonly database: string,
    readonly report: (line: string) => void,
  ) {}

  get isOpen(): boolean {
    return this.phase === "handling" || this.phase === "draining";
  }

  /** Why `sql` must not be sent now. */
  refusal(sql: string): Error | undefined {
    if (!this.isOpen && this.phase !== "failed") this.report(native.advice("transaction_over"));
    if (!this.isOpen || this.failure) return misuse("transaction_over", this.failure);
    const isSql = this.database !== "mongodb";
    const ends = isSql ? native.endsTransaction(this.database, sql) : sql === "ROLLBACK";
    if (ends) this.failure = misuse("ends_transaction");
    else if (!this.refusesRepeats) this.#sent.add(sql);
    else if (sql && this.#sent.has(sql)) this.failure = misuse("lazy_result");
    if (WRITES.test(sql) && this.unsentWrites > 0) this.unsentWrites--;
    if (/^\s*with\b/i.test(sql)) this.unsentWrites = 0; // It may hold any number of them.
    return this.failure as Error | undefined;
  }

  /** A builder is lazy: without its `await`, the payment would be acknowledged with no goods. */
  expectWrite<T>(builder: T): T {
    if (this.#builders.size < this.#builders.add(builder).size) this.unsentWrites++;
    return builder;
  }

  /** Takes note of how a statement ended. */
  saw(error?: unknown): void {
    if (error && this.phase === "draining") this.stray ??= error;
    if (!this.isOpen || !this.hasEnded(error)) return;
    this.failure ??= error ?? misuse("transaction_lost");
    if (!error) this.leak = "seen";
  }

  /** Counts a statement as running, until the function that it gives is called. */
  track(): (error?: unknown) => void {
    let end = ignore;
    const running = new Promise<void>((resolve) => {
      end = resolve;
    });
    this.#running.add(running);
    return (error) => {
      if (this.#running.delete(running)) this.saw(error);
      end();
    };
  }

  /** Tracks `statement`. An error that the ledger will report does not also end the process. */
  follow<T>(statement: Promise<T>): Promise<T> {
    const done = this.track();
    statement.then(() => done(), done);
    const result: Promise<T> = statement.catch((error) => {
      if (this.phase !== "handling" || this.failure) result.catch(ignore);
      throw error;
    });
    return result;
  }

  /** Waits for the running statements, and for those that they lead to without other I/O. */
  async drain(): Promise<void> {
    do {
      await Promise.all(this.#running);
      await new Promise((resolve) => process.nextTick(resolve)); // After every microtask.
    } while (this.#running.size > 0);
  }

  /** The transaction has ended under the handler, perhaps before a running statement began. */
  abandon(): void {
    if (this.#running.size > 0) this.leak = "seen";
    this.phase = "failed";
  }

  /** A stand-in for `target`, whose calls go through the hooks for good. */
  around<T extends object>(target: T, hooks: Hooks): T {
    const members = Object.entries(hooks).flatMap(([name, hook]) => {
      const send: Method = (...args) => Reflect.apply(Object(target)[name], target, args);
      const hooked: Method = (...args) => hook(this, send, args as never, target as never);
      return name in target ? [[name, (...args: []) => within(() => hooked(...args), this)]] : [];
    });
    return overlay(target, Object.fromEntries(members));
  }

  /**
   * For a connection that the program holds too: hooks the methods of `target` itself, for the calls
   * that descend from the handler. After a commit those pass, as they may be the game's own work.
   */
  watch(connection: object, hooks: Hooks, target = connection, ownerOf = (on: object) => on): void {
    this.connections.add(connection);
    if (watched.has(target)) return;
    watched.add(target);
    for (const [name, hook] of Object.entries(hooks).filter(([name]) => name in target)) {
      const method = Object(target)[name];
      Object(target)[name] = function (this: object, ...args: unknown[]) {
        const fence = fenceOn(ownerOf(this));
        const sql = textOf(args[0]) || Object(this).source;
        if (fence?.phase === "committed" && WRITES.test(sql)) fence.report(LATE);
        if (!fence || fence.phase === "committed") return method.apply(this, args);
        return hook(fence, method.bind(this), args as never, this as never);
      };
    }
  }

  /** A stand-in for an unknown library's transaction, and for the statements that it makes. */
  aroundUnknown(target: unknown): unknown {
    if (Object(target) !== target) return target;
    const call = (method: Method, on: unknown, args: unknown[], name = "") => {
      const refusal = this.refusal(/query|exec|run|raw|prepare/i.test(name) ? textOf(args[0]) : "");
      if (refusal) throw refusal;
      if (/^(commit|rollback|close)$/.test(name) && args.length === 0) refuse(this);
      const result = Reflect.apply(method, on, args);
      if (Object(result).constructor === Promise) {
        // The library had queued it behind the statement that ended the transaction.
        const check = () => {
          if (this.hasEnded(this.failure)) this.leak = "seen";
        };
        (result as Promise<unknown>).then(check, ignore);
        return this.follow(result as Promise<unknown>);
      }
      const isStatement = ["then", "run", "execute"].some((name) => hasMethods(result, name));
      return isStatement ? this.aroundUnknown(result) : result;
    };
    // A proxy may not misreport a frozen object's members.
    return new Proxy(Object.isFrozen(target) ? Object.create(target as object) : target, {
      apply: (method, on, args) => call(method, on, args),
      get(_, name) {
        const member = Object(target)[name];
        if (typeof member !== "function" || name === "constructor") return member;
        return new Proxy(member, {
          apply: (_, __, args) => call(member, target, args, String(name)),
        });
      },
    });
  }
}
