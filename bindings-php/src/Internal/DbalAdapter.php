<?php

declare(strict_types=1);

namespace Tillhook\Internal;

use Closure;
use Doctrine\DBAL\Connection;
use Doctrine\DBAL\Connections\PrimaryReadReplicaConnection;
use PDO;
use SensitiveParameter;
use Throwable;
use Tillhook\ConfigException;

/** @internal */
class DbalAdapter extends FrameworkAdapter
{
    private const DRIVERS = ['pdo_sqlite' => 'sqlite', 'pdo_mysql' => 'mysql', 'pdo_pgsql' => 'postgresql'];

    private readonly ?string $database;

    public function __construct(protected readonly Connection $db)
    {
        $driver = $db->getParams()['driver'] ?? null;
        $this->database = $driver === null ? null : self::DRIVERS[$driver] ?? throw self::unknown($driver);
    }

    public function database(): string
    {
        return $this->database ?? (new PdoAdapter($this->pdo()))->database();
    }

    public function refuseUnusable(): void
    {
        $this->db->isAutoCommit() || throw new ConfigException(
            'with auto_commit off, Doctrine always has a transaction open, and tillhook must run its own: turn it on'
        );
    }

    public function transaction(#[SensitiveParameter] Closure $work): void
    {
        $this->refuseUnusable();
        parent::transaction($work);
    }

    /** DBAL shows no statements to a connection that is already made, so this can only check afterwards. */
    public function superviseHandler(
        mixed $transaction,
        #[SensitiveParameter] Closure $handler,
        string &$leak,
        Log $log,
    ): void {
        $level = $this->level();
        try {
            $this->held->superviseHandler($transaction, $handler, $leak, $log);
        } finally {
            // After a lost connection DBAL opens another for the next statement, in autocommit.
            if ($this->db->isConnected() && ($this->level() === 0 || $this->pdo() !== $this->held->pdo)) {
                $leak = 'seen';
            }
        }
        $this->requireLevel($level, $leak);
    }

    public function pdo(): PDO
    {
        $this->db instanceof PrimaryReadReplicaConnection && $this->db->ensureConnectedToPrimary();
        $native = $this->db->getNativeConnection();
        return $native instanceof PDO ? $native : throw self::unknown(get_debug_type($native));
    }

    protected function level(): int
    {
        return $this->db->getTransactionNestingLevel();
    }

    protected function begin(): void
    {
        $this->db->beginTransaction();
    }

    protected function commit(): void
    {
        $this->db->commit();
    }

    protected function rollBack(int $level): void
    {
        try {
            (new PdoAdapter($this->pdo()))->reopenIfEnded();
            while ($this->level() > $level) {
                $this->db->rollBack();
            }
        } catch (Throwable) {
            // Its savepoints or the connection are gone, and nothing else resets DBAL's count.
            $this->db->close();
        }
    }

    protected function send(string $sql): void
    {
        $this->db->executeStatement($sql);
    }

    protected function given(): object
    {
        return $this->db;
    }

    private static function unknown(string $driver): ConfigException
    {
        return new ConfigException("the ledger needs Doctrine's pdo_pgsql, pdo_mysql or pdo_sqlite, not $driver");
    }
}
