<?php

declare(strict_types=1);

namespace Tillhook\Tests;

use Illuminate\Container\Container;
use Illuminate\Database\Capsule\Manager as DB;
use Illuminate\Database\{Connection, DatabaseTransactionsManager};
use Illuminate\Database\Eloquent\Model;
use Illuminate\Events\Dispatcher;
use Illuminate\Foundation\Application;
use PDO;
use RuntimeException;
use Tillhook\Ledger;
use Tillhook\Testing\Trials;

final class LaravelTest extends FrameworkCase
{
    private DB $capsule;

    protected function setUp(): void
    {
        parent::setUp();
        $at = $this->address();
        $config = ['database' => $at['path'] ?? $at['dbname'], 'username' => 'tillhook', 'password' => ''] + $at;
        $this->capsule = new DB();
        $this->capsule->addConnection($config);
        $this->capsule->addConnection($config, 'other');
        $this->capsule->setEventDispatcher(new Dispatcher());
        $this->capsule->getContainer()->instance('db.transactions', new DatabaseTransactionsManager());
        $this->capsule->setAsGlobal();
        $this->capsule->bootEloquent();
    }

    protected function tearDown(): void
    {
        array_map(fn (Connection $db) => $db->disconnect(), $this->capsule->getDatabaseManager()->getConnections());
        Container::setInstance(null);
        parent::tearDown();
    }

    private static function grant(): bool
    {
        return DB::table('goods')->insert(['id' => random_int(1, 2 ** 30), 'gems' => 100]);
    }

    /** @dataProvider databases */
    public function testTheAwkwardHandlers(): void
    {
        Trials::checkAdapter(function (): Connection {
            $this->capsule->getDatabaseManager()->purge();
            return DB::connection();
        });
        $this->assertStored(0, 0);
    }

    /** @dataProvider direct */
    public function testEloquentInANestedTransactionGrantsOnce(): void
    {
        $good = new class extends Model {
            public $timestamps = false;
            public $incrementing = false;
            protected $table = 'goods';
            protected $guarded = [];
        };
        $grant = fn () => DB::connection()->transaction(fn () => $good::create(['id' => 1, 'gems' => 100]));
        self::assertSame(500, self::deliver(DB::connection(), fn () => $grant() && throw new RuntimeException()));
        $this->assertStored(0, 0);
        self::assertSame(204, self::deliver($this->capsule->getDatabaseManager(), $grant));
        self::assertSame(204, self::deliver(DB::connection(), $grant));
        $this->assertStored(2, 1);
    }

    /**
     * @dataProvider postgresql
     * @dataProvider mysql
     */
    public function testAfterCommitRunsOnceAfterADeadlockAndItsWritesStay(): void
    {
        $attempts = 0;
        self::assertSame(204, self::deliver(DB::connection(), function ($event, Connection $db) use (&$attempts) {
            $db->afterCommit(fn () => [self::grant(), $db->transaction(fn () => self::grant())]);
            $db->afterCommit(fn () => $db->getPdo()->exec('INSERT INTO goods VALUES (0, 1)'));
            $db->transaction(fn () => self::grant());
            $attempts++ || $db->transaction(fn () => $db->unprepared($this->deadlock()));
        }));
        self::assertSame(2, $attempts);
        $this->assertStored(2, 4);
    }

    /** @dataProvider mysql */
    public function testOnMysqlAWriteOnThePdoAfterARollbackIsNotKept(): void
    {
        $writes = fn ($event, $db) => $db->getPdo()->exec('ROLLBACK; INSERT INTO goods VALUES (1, 100)');
        self::assertSame(500, self::deliver(DB::connection(), $writes));
        $this->assertStored(0, 0);
        self::assertEquals(1, DB::connection()->selectOne('SELECT @@autocommit AS a')->a);
    }

    /** @dataProvider direct */
    public function testUnbalancedCallsCommitNothing(): void
    {
        foreach (['beginTransaction', 'commit', 'rollBack'] as $call) {
            self::assertSame(500, self::deliver(DB::connection(), fn () => [self::grant(), DB::connection()->$call()]));
            $this->assertStored(0, 0);
        }
        $this->assertLogged('must not commit');
        self::assertSame(204, self::deliver(DB::connection(), self::grant(...)));
        $this->assertStored(2, 1);
    }

    /** @dataProvider direct */
    public function testAWriteAfterTheTransactionEndedIsNotSent(): void
    {
        $ends = [fn ($db) => $db->unprepared('ROLLBACK'), fn ($db) => $db->rollBack(0), fn ($db) => $db->reconnect()];
        foreach ($ends as $end) {
            self::assertSame(500, self::deliver(DB::connection(), fn ($event, $db) => [$end($db), self::grant()]));
            $this->assertStored(0, 0);
        }
        $this->assertLogged('was not sent');
    }

    /**
     * @dataProvider postgresql
     * @dataProvider mysql
     */
    public function testItsPdoGetsAWarningAndNoReconnect(): void
    {
        $process = fn ($handler) => (new Ledger(DB::connection()->getPdo()))->process(self::event(), $handler);
        $error = self::assertThrows('', fn () => $process(function ($event, $action, PDO $pdo): void {
            $this->cut($pdo);
            self::grant();
        }));
        self::assertInstanceOf(\PDOException::class, $error);
        $this->assertLogged('pass DB::connection()');
        $this->assertStored(0, 0);
        DB::connection()->reconnect();
        self::assertSame(204, $process(self::grant(...))->status);
        $this->assertStored(2, 1);
    }

    /**
     * @dataProvider postgresql
     * @dataProvider mysql
     */
    public function testAWorkerRecoversFromALostConnection(): void
    {
        $cuts = fn ($event, $db) => [self::grant(), $this->cut($db->getPdo()), self::grant()];
        self::assertSame(500, self::deliver(DB::connection(), $cuts));
        self::assertSame(204, self::deliver(DB::connection(), self::grant(...)));
        $this->assertStored(2, 1);
    }

    /** @dataProvider postgresql */
    public function testAWriteThroughAnotherConnectionIsNotRepeated(): void
    {
        $grant = fn () => DB::connection('other')->table('goods')->insert(['id' => random_int(1, 2 ** 30)]);
        self::assertSame(500, self::deliver(DB::connection(), fn () => $grant() && throw new RuntimeException()));
        self::assertSame(500, self::deliver(DB::connection(), $grant));
        $this->assertLogged('through another connection');
        $this->assertLogged('in doubt');
        $this->assertStored(3, 1);
    }

    /** @dataProvider direct */
    public function testRecordJoinsAnOpenTransactionAndAListenerDoesNot(): void
    {
        [$ledger, $event] = [new Ledger(DB::connection()), self::event()];
        self::assertThrows('open transaction', fn () => $ledger->record($event));
        DB::connection()->transaction(function () use ($ledger, $event): void {
            self::assertSame(500, self::deliver(DB::connection(), self::grant(...)));
            self::assertSame('grant', $ledger->record($event));
            $ledger->check($event);
        });
        $this->assertLogged('has one open');
        $this->assertStored(2, 0);
    }

    /** @dataProvider direct */
    public function testATestsOwnTransactionIsJoined(): void
    {
        (new Application())->instance('env', 'testing');
        DB::connection()->beginTransaction();
        self::assertSame(500, self::deliver(DB::connection(), fn () => self::grant() && throw new RuntimeException()));
        self::assertSame(204, self::deliver(DB::connection(), self::grant(...)));
        self::assertSame(204, self::deliver(DB::connection(), self::grant(...)));
        self::assertSame(1, DB::table('goods')->count());
        DB::connection()->rollBack();
        $this->assertStored(0, 0);
    }
}
