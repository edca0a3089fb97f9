<?php

declare(strict_types=1);

namespace Tillhook;

use Closure;
use SensitiveParameter;
use Tillhook\Internal\Log;

/** Puts a ledger on a driver or framework of your own. Test it with Testing\Trials::checkAdapter. */
abstract class Adapter
{
    /** "sqlite", "postgresql" or "mysql". */
    abstract public function database(): string;

    /** The driver's first placeholder. In one such as "$1", the number counts up. */
    public function placeholder(): string
    {
        return '?';
    }

    /**
     * Begins a transaction and calls `$work` with what the handler is to get. Commits if that
     * returns, and rolls back if it throws.
     *
     * @param Closure(mixed): void $work
     */
    abstract public function transaction(Closure $work): void;

    /**
     * @param mixed $transaction What `$work` was given, or null for the connection as it stands.
     * @return list<string>|int Each row's one column if the statement reads, else the number of changed rows.
     */
    abstract public function execute(mixed $transaction, Statement $statement): array|int;

    /** @internal Throws, without connecting, if `transaction` can never work. */
    public function refuseUnusable(): void
    {
    }

    /** @internal The core's word for the state of the connection. */
    public function connectionState(): string
    {
        return 'unknown';
    }

    /** @internal Runs the handler, and sets the core's word for a leak if it knows a better one. */
    public function superviseHandler(
        mixed $transaction,
        #[SensitiveParameter] Closure $handler,
        string &$leak,
        Log $log,
    ): void {
        $handler();
    }
}
