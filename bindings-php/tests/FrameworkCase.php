<?php

declare(strict_types=1);

namespace Tillhook\Tests;

use Tillhook\{Listener, Verifier};
use Tillhook\Testing\Signer;

/** Delivers purchases to a listener on the connection that the test names. */
abstract class FrameworkCase extends DatabaseCase
{
    public static function direct(): iterable
    {
        foreach (['sqlite', 'postgresql', 'mysql'] as $database) {
            yield $database => [$database];
        }
    }

    /** The status of one delivery of the same purchase. */
    protected static function deliver(object $connection, callable $grant): int
    {
        $sent = (new Signer('xsolla', 's'))->callback(transactionId: '1');
        $listener = new Listener(new Verifier('xsolla', 's', grantOn: 'order_paid'), $connection, grant: $grant);
        return $listener->handle($sent->body, $sent->headers)->status;
    }

    protected function assertLogged(string $words): void
    {
        self::assertStringContainsString($words, file_get_contents($this->log));
    }

    protected function assertQuiet(): void
    {
        self::assertSame('', file_get_contents($this->log));
    }

    /** @return array<string, string> PDO's name for the driver, and the fields of the DSN. */
    protected function address(): array
    {
        [$driver, $rest] = explode(':', $this->dsn, 2);
        parse_str(strtr($rest, ';', '&'), $fields);
        return ['driver' => $driver] + ($driver === 'sqlite' ? ['path' => $rest] : $fields);
    }

    /** A statement that fails as the loser of a deadlock does. */
    protected function deadlock(): string
    {
        return $this->address()['driver'] === 'pgsql'
            ? "DO 'BEGIN RAISE deadlock_detected; END'"
            : "SIGNAL SQLSTATE '40001' SET MYSQL_ERRNO = 1213, MESSAGE_TEXT = 'Deadlock found when trying to get lock'";
    }

    /** Ends the session of `$pdo`, as a failover would, and leaves its framework unaware. */
    protected function cut(\PDO $pdo): void
    {
        $own = $this->address()['driver'] === 'pgsql'
            ? 'SELECT pg_terminate_backend(pg_backend_pid())'
            : 'KILL CONNECTION_ID()';
        self::assertThrows('', fn () => $pdo->exec($own));
    }
}
