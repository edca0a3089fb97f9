<?php

declare(strict_types=1);

namespace Tillhook\Tests;

use Fiber;
use LogicException;
use PDO;
use Tillhook\{Ledger, Verifier};
use Tillhook\Testing\Signer;

/** What the trials' scripts cannot express. */
final class GuardsTest extends DatabaseCase
{
    /** @dataProvider databases */
    public function testAPaymentIsInDoubtUntilItIsSettled(): void
    {
        $process = fn (callable $handler) => $this->ledger->process(self::event(), $handler)->status;
        $error = self::assertThrows('in doubt', fn () => $process(fn () => $this->give() && $this->db->commit()));
        self::assertInstanceOf(LogicException::class, $error);
        self::assertSame(500, $process(fn () => $this->give(2)));
        self::assertStringContainsString('payment "1" is in doubt', file_get_contents($this->log));
        $this->db->beginTransaction();
        self::assertThrows('in doubt', fn () => $this->ledger->record(self::event()));
        $this->db->rollBack();
        self::assertSame([true, false], [$this->ledger->settle('xsolla', 1), $this->ledger->settle('xsolla', '1')]);
        self::assertSame(204, $process(fn () => $this->give(2)));
        $this->assertStored(2, 1);
    }

    /** @dataProvider databases */
    public function testAWriteAfterARollbackIsUndoneOnMysqlAndElseInDoubt(string $database): void
    {
        $handler = fn () => $this->db->rollBack() && $this->give();
        self::assertThrows('did not outlast', fn () => $this->ledger->process(self::event(), $handler));
        $this->assertStored(...$database === 'mysql' ? [0, 0] : [3, 1]);
    }

    /** @dataProvider mysql */
    public function testGoodsThatAHandlerCommitsWithoutTheClaimAreInDoubt(): void
    {
        $handler = fn () => $this->db->rollBack() && $this->give() && $this->db->commit() && throw new \Error();
        self::assertThrows('in doubt', fn () => $this->ledger->process(self::event(), $handler));
        $this->assertStored(3, 1);
    }

    /** @dataProvider mysql */
    public function testAutocommitIsLeftAsItWas(): void
    {
        $own = new PDO($this->dsn);
        $own->exec('SET autocommit = 0');
        (new Ledger($own))->process(self::event('1'), fn () => null);
        self::assertEquals(0, $own->query('SELECT @@autocommit')->fetchColumn());
        $persistent = new PDO($this->dsn, options: [PDO::ATTR_PERSISTENT => true]);
        (new Ledger($persistent))->process(
            self::event('2'),
            fn () => self::assertEquals(1, $persistent->query('SELECT @@autocommit')->fetchColumn()),
        );
    }

    /** @dataProvider databases */
    public function testAScriptThatDiesInItsHandlerCommitsNothing(): void
    {
        foreach (['exit' => 3, 'fatal' => 255] as $how => $status) {
            self::assertSame($status, proc_close($this->start($how, $pipes)));
            $this->assertStored(0, 0);
        }
    }

    /** @dataProvider mysql */
    public function testTwentyDuplicatesAtOnceAreAllAcknowledged(): void
    {
        $rivals = $pipes = [];
        foreach (range(1, 20) as $index) {
            $rivals[] = $this->start('grant', $pipes[$index]);
        }
        array_map(fgets(...), array_column($pipes, 1));
        array_map(fclose(...), array_column($pipes, 0));
        self::assertSame(array_fill(0, 20, '204'), array_map(stream_get_contents(...), array_column($pipes, 1)));
        array_map(proc_close(...), $rivals);
        $this->assertStored(2, 1);
    }

    /** @dataProvider databases */
    public function testCheckNoticesALostTransaction(): void
    {
        $event = self::event();
        $this->db->beginTransaction();
        $this->ledger->record($event);
        $this->give();
        $this->ledger->check($event);
        if (str_starts_with($this->dsn, 'pgsql')) {
            self::assertThrows('SQLSTATE', $this->give(...));
        } else {
            $this->db->exec('ROLLBACK');
            $this->db->exec('BEGIN');
        }
        self::assertThrows('did not outlast', fn () => $this->ledger->check($event));
        $this->db->rollBack();
    }

    public function testHalfAClaimIsNeverLeftToCommit(): void
    {
        $this->db->exec("CREATE TRIGGER half BEFORE INSERT ON tillhook_ledger WHEN NEW.claim_key LIKE '%/first'
            BEGIN SELECT RAISE(ABORT, 'the disk is full'); END");
        $this->db->beginTransaction();
        self::assertThrows('the disk is full', fn () => $this->ledger->record(self::event()));
        $this->db->commit();
        $this->assertStored(0, 0);
    }

    /** @dataProvider postgresql */
    public function testAUserWhoMayNotDeleteIsWarnedAndGrantsOnce(): void
    {
        $this->db->exec('CREATE ROLE modest; GRANT SELECT, INSERT ON tillhook_ledger, goods TO modest');
        $this->db->exec('SET ROLE modest');
        try {
            self::assertSame(204, $this->ledger->process(self::event(), fn () => $this->give())->status);
        } finally {
            $this->db->exec('RESET ROLE; DROP OWNED BY modest; DROP ROLE modest');
        }
        self::assertStringContainsString('may not delete', file_get_contents($this->log));
        $this->assertStored(2, 1);
    }

    /** @dataProvider postgresql */
    public function testNoStatementIsPreparedUnderAName(): void
    {
        // PDO numbers the names that it gives.
        $name = fn () => $this->db->query('SELECT name FROM pg_prepared_statements')->fetchColumn();
        self::assertSame('pdo_stmt_00000001', $name());
        $this->actions(self::event(), self::event(), self::event(kind: 'refunded'));
        self::assertSame('pdo_stmt_00000002', $name());
    }

    public function testAnotherFiberCannotJoinTheTransaction(): void
    {
        $fiber = new Fiber(fn () => $this->ledger->process(self::event('1'), fn () => Fiber::suspend()));
        $fiber->start();
        self::assertThrows("another request's", fn () => (new Ledger($this->db))->record(self::event('2')));
        self::assertThrows("another request's", fn () => $this->actions(self::event('2')));
        unset($fiber);
        $this->assertStored(0, 0);
        self::assertSame(['grant'], $this->actions(self::event('1')));
    }

    public function testAnEventHoldsNothingToVerifyAgainWith(): void
    {
        $sent = (new Signer('stripe', 's'))->callback(now: 9);
        $verifier = new Verifier('stripe', 's');
        $event = $verifier->verify($sent->body, $sent->headers, now: 9);
        $native = \WeakReference::create((fn () => $this->handle)->call($verifier));
        unset($verifier, $sent);
        self::assertNull($native->get());
        self::assertSame(200, $this->ledger->process($event, fn () => $this->give())->status);
    }

    /** @return resource */
    private function start(string $how, ?array &$pipes)
    {
        $command = [PHP_BINARY, "-derror_log=$this->log", __DIR__ . '/delivery.php', $this->dsn, $how];
        return proc_open($command, [['pipe', 'r'], ['pipe', 'w']], $pipes);
    }
}
