<?php

declare(strict_types=1);

namespace Tillhook\Internal;

use Closure;
use Illuminate\Container\Container;
use Illuminate\Contracts\Foundation\Application;
use Illuminate\Database\Connection;
use Illuminate\Database\Events\QueryExecuted;
use LogicException;
use PDO;
use SensitiveParameter;
use Throwable;
use Tillhook\ConfigException;

/** @internal */
final class LaravelAdapter extends FrameworkAdapter
{
    private const WRITES = '/^\s*(WITH\b.*\b)?(INSERT|UPDATE|DELETE|REPLACE|MERGE)\s/is';

    private readonly string $database;

    /** @param bool $givesPdo For a program that passed the connection's PDO, and expects that back. */
    public function __construct(private readonly Connection $db, private readonly bool $givesPdo = false)
    {
        $this->database = match ($driver = $db->getDriverName()) {
            'sqlite' => 'sqlite',
            'mysql', 'mariadb' => 'mysql',
            'pgsql' => 'postgresql',
            default => throw new ConfigException("the ledger has no SQL for Laravel's driver $driver"),
        };
    }

    public function database(): string
    {
        return $this->database;
    }

    public function connectionState(): string
    {
        return $this->floor() ? 'unknown' : parent::connectionState();
    }

    public function superviseHandler(
        mixed $transaction,
        #[SensitiveParameter] Closure $handler,
        string &$leak,
        Log $log,
    ): void {
        $level = $this->level();
        $fence = function () use ($level): void {
            if ($this->level() < $level || $this->db->getRawPdo() !== $this->held->pdo || $this->hasEnded()) {
                throw new LogicException(Run::advice('transaction_over'));
            }
        };
        $watch = function (QueryExecuted $query) use (&$leak, $log): void {
            if ($leak !== 'seen' && $query->connection !== $this->db && preg_match(self::WRITES, $query->sql)) {
                $leak = 'seen';
                $log->warning(Run::advice('other_connection') . " (it wrote through \"$query->connectionName\")");
            }
        };
        $events = $this->db->getEventDispatcher();
        $watched = $events ? fn () => Hooks::during($events, $this->db->listen(...), $watch, $handler) : $handler;
        $fenced = fn () => Hooks::during($this->db, $this->db->beforeExecuting(...), $fence, $watched);
        // The fence does not see statements on the PDO itself. But that guard would commit a test's transaction.
        $level > self::DEPTH ? $fenced() : $this->held->superviseHandler($transaction, $fenced, $leak, $log);
        $this->requireLevel($level, $leak);
    }

    protected function pdo(): PDO
    {
        $this->db->getRawPdo() ?? $this->db->reconnect();
        return $this->db->getPdo();
    }

    protected function level(): int
    {
        return $this->db->transactionLevel();
    }

    /** RefreshDatabase and its kin wrap each test in a transaction. */
    protected function floor(): int
    {
        $app = Container::getInstance();
        $isTest = $app instanceof Application && $app->runningInConsole() && $app->runningUnitTests();
        return (int) ($isTest && $this->level() === 1);
    }

    protected function begin(): void
    {
        $this->db->beginTransaction();
    }

    protected function commit(): void
    {
        // `afterCommit` callbacks run inside this call, and count on the autocommit that MySQL has had off.
        $restore = fn () => $this->level() === 0 && $this->held->restoreAutocommit();
        try {
            Hooks::during($this->db, $this->db->beforeExecuting(...), $restore, $this->db->commit(...));
        } finally {
            $restore();
        }
    }

    protected function rollBack(int $level): void
    {
        try {
            // Laravel forgets the `afterCommit` callbacks only in a rollback that succeeds.
            (new PdoAdapter($this->pdo()))->reopenIfEnded();
        } catch (Throwable) {
            // The connection is gone, which Laravel finds out next.
        }
        try {
            $this->db->rollBack($level);
        } catch (Throwable) {
            $this->db->disconnect();
        }
    }

    protected function send(string $sql): void
    {
        $this->db->unprepared($sql);
    }

    protected function given(): object
    {
        return $this->givesPdo ? $this->held->pdo : $this->db;
    }
}
