<?php

declare(strict_types=1);

namespace Tillhook\Tests;

use PDO;
use Tillhook\{ConfigException, Event, Ledger, Reject, Retry, Store};

/** One suite for every database, with PDO's errors thrown and silent. */
final class LedgerTest extends DatabaseCase
{
    /** @dataProvider connections */
    public function testGrantsAndRevokesOnce(): void
    {
        [$paid, $refund] = [self::event(), self::event(kind: 'refunded')];
        $actions = $this->actions($paid, $paid, $refund, $refund, self::event(kind: 'charged_back'));
        self::assertSame(['grant', 'revoke', 'notify'], $actions);
        $this->assertStored(5, 0);
    }

    /** @dataProvider connections */
    public function testKeysCompareByteForByte(): void
    {
        $ids = ['a', 'A', 'a ', 'ä', "a\0", "'; --?", str_repeat('x', 999) . '1', str_repeat('x', 999) . '2'];
        self::assertSame(array_fill(0, 8, 'grant'), $this->actions(...array_map(self::event(...), $ids)));
        $this->ledger = new Ledger($this->db, namespace: 'other game');
        self::assertSame(['grant'], $this->actions(self::event('a')));
    }

    /** @dataProvider connections */
    public function testAHandlerThatFailsLeavesNoClaim(): void
    {
        $paid = self::event();
        $after = fn (callable $then) => $this->ledger->process($paid, function () use ($then) {
            $this->db->exec('INSERT INTO goods VALUES (1, 1)');
            return $then();
        });
        self::assertEquals($paid->reject('invalid', 'no'), $after(fn () => throw new Reject('invalid', 'no')));
        self::assertEquals($paid->retry(), $after(fn () => throw new Retry()));
        self::assertEquals($paid->reject('unknown_user'), $after(fn () => $paid->checkOrder(userId: 'other')));
        self::assertThrows('oops', fn () => $after(fn () => throw new \Error('oops')));
        self::assertThrows('raise or throw', fn () => $after($paid->retry(...)));
        self::assertThrows('Generator', fn () => $after(fn () => yield));
        self::assertThrows('SQLSTATE', fn () => $after(fn () => $this->db->exec('INSERT INTO goods VALUES (1, 1)')));
        self::assertThrows('reason', fn () => $after(fn () => throw new Reject('no reason')));
        self::assertEquals($paid->reject('invalid', "\0\xFF"), $after(fn () => throw new Reject('invalid', "\0\xFF")));
        self::assertThrows('did not outlast', fn () => $after(fn () => $this->db->rollBack() && throw new Retry()));
        $this->assertStored(0, 0);
        self::assertSame(204, $after(fn () => NAN)->status);
        $this->assertStored(2, 1);
    }

    /** @dataProvider connections */
    public function testASwallowedErrorIsNeverAcknowledgedWithoutItsGoods(string $database): void
    {
        $process = fn () => $this->ledger->process(self::event(), function (): void {
            $this->db->exec('INSERT INTO goods VALUES (1, 1)');
            self::assertThrows('SQLSTATE', fn () => $this->db->exec('INSERT INTO goods VALUES (1, 1)'));
        });
        if ($database === 'postgresql') {
            self::assertThrows('did not outlast', $process);
            $this->assertStored(0, 0);
        } else {
            self::assertSame(204, $process()->status);
            $this->assertStored(2, 1);
        }
    }

    /** @dataProvider connections */
    public function testAQuestionNeedsAnAnswer(): void
    {
        $ask = fn ($type, $answer) => $this->ledger->process(self::event(type: $type), fn () => $answer);
        foreach ([['user_validation', null], ['user_validation', false], ['get_pincode', []]] as $pair) {
            self::assertThrows('answer', fn () => $ask(...$pair));
        }
        self::assertSame('{"pin_code":"K"}', $ask('get_pincode', ['pin_code' => 'K'])->body);
        $this->assertStored(0, 0);
    }

    /** @dataProvider connections */
    public function testRecordJoinsTheUsersTransaction(): void
    {
        $record = fn () => $this->ledger->record(self::event());
        self::assertThrows('needs an open transaction', $record);
        $this->db->exec('BEGIN');
        self::assertSame(['grant', 'duplicate'], [$record(), $record()]);
        self::assertThrows('has one open', fn () => $this->actions(self::event('2')));
        $this->db->exec('ROLLBACK');
        $this->assertStored(0, 0);
    }

    /** @dataProvider connections */
    public function testAdopt(): void
    {
        self::assertSame(2, $this->ledger->adopt('xsolla', [1, '2', '2']));
        $this->assertStored(2, 0);
        self::assertSame(['notify', 'revoke'], $this->actions(self::event(), self::event('2', kind: 'refunded')));
        self::assertThrows('not float', fn () => $this->ledger->adopt('xsolla', [1.0]));
    }

    /** @dataProvider connections */
    public function testAMissingTableSaysWhatToCall(): void
    {
        $this->db->exec('DROP TABLE tillhook_ledger');
        $error = self::assertThrows('createTable', fn () => $this->actions(self::event()));
        self::assertStringContainsString('artisan migrate', $error->getMessage());
        self::assertInstanceOf(ConfigException::class, $error);
        $this->ledger->createTable();
        $this->ledger->createTable();
        self::assertSame(['grant'], $this->actions(self::event()));
    }

    /** @dataProvider connections */
    public function testRivalsThatDeadlockGrantEachPaymentOnce(string $database): void
    {
        $this->db->exec('INSERT INTO goods VALUES (1, 0), (2, 0)');
        $pipes = $rivals = [];
        foreach ([1, 2] as $row) {
            $command = [PHP_BINARY, __DIR__ . '/rival.php', $this->dsn, "$row"];
            $rivals[$row] = proc_open($command, [['pipe', 'r'], ['pipe', 'w']], $pipes[$row]);
        }
        // Once each holds a row, let it reach for the other's. SQLite has only one writer.
        foreach ($database === 'sqlite' ? [] : $pipes as [, $output]) {
            fgets($output);
        }
        array_map(fclose(...), array_column($pipes, 0));
        $retries = implode(array_map(stream_get_contents(...), array_column($pipes, 1)));
        self::assertSame([1 => 0, 2 => 0], array_map(proc_close(...), $rivals));
        self::assertTrue($database === 'sqlite' || $retries !== '');
        self::assertEquals([22, 22], $this->db->query('SELECT gems FROM goods')->fetchAll(PDO::FETCH_COLUMN));
    }

    public function testOnlyAHandlerThatRequiresTheTransactionGetsIt(): void
    {
        $this->ledger->process(self::event('1'), fn ($event, $action, PDO $db) => self::assertSame($this->db, $db));
        $this->ledger->process(self::event('2'), fn ($event, $action, $isDry = false) => self::assertFalse($isDry));
        self::assertSame(2, self::getCount());
    }

    public function testAHandlerCanRecordAnotherEvent(): void
    {
        $this->ledger->process(self::event('1'), fn () => $this->ledger->record(self::event('2')));
        $this->assertStored(4, 0);
    }

    public function testAStoreNeedsOnlyClaim(): void
    {
        $ledger = new Ledger(new class implements Store {
            private array $keys = [];

            public function claim(string $key): bool
            {
                return !isset($this->keys[$key]) && $this->keys[$key] = true;
            }
        });
        self::assertSame(1, $ledger->adopt('xsolla', ['2']));
        $actions = array_map($ledger->record(...), [self::event(), self::event(), self::event('2')]);
        self::assertSame(['grant', 'duplicate', 'notify'], $actions);
        self::assertThrows('call `record`', $ledger->createTable(...));
        self::assertThrows('call `record`', fn () => $ledger->process(self::event(), fn () => null));
    }
}
