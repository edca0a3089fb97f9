<?php

declare(strict_types=1);

namespace Tillhook\Tests;

use Closure;
use PDO;
use Tillhook\{Ledger, Statement};
use Tillhook\Testing\Trials;

final class TrialsTest extends DatabaseCase
{
    /** @dataProvider databases */
    public function testPdo(): void
    {
        Trials::checkAdapter(fn () => new PDO($this->dsn, options: [PDO::ATTR_ERRMODE => PDO::ERRMODE_SILENT]));
        $this->assertStored(0, 0);
    }

    /**
     * @dataProvider postgresql
     * @dataProvider mysql
     */
    public function testAUsersAdapter(): void
    {
        Trials::checkAdapter(fn () => new OwnAdapter(new PDO($this->dsn)));
        $this->assertStored(0, 0);
    }

    public function testAnAdapterThatCommitsAfterAFailureIsFoundOut(): void
    {
        $connect = fn () => new class (new PDO($this->dsn)) extends OwnAdapter {
            public function transaction(Closure $work): void
            {
                $this->db->exec('BEGIN');
                try {
                    $work($this->db);
                } finally {
                    $this->db->exec('COMMIT');
                }
            }
        };
        self::assertThrows('a handler that fails', fn () => Trials::checkAdapter($connect));
    }

    /** @dataProvider postgresql */
    public function testWholeRowsAreRefused(): void
    {
        $ledger = new Ledger(new class ($this->db) extends OwnAdapter {
            public function execute(mixed $transaction, Statement $statement): array|int
            {
                return array_map(fn ($row) => [$row], parent::execute($transaction, $statement));
            }
        });
        self::assertThrows('one string', fn () => $ledger->process(self::event(), fn () => $this->give()));
        $this->assertStored(0, 0);
    }
}
