<?php

declare(strict_types=1);

namespace Tillhook\Tests;

use Doctrine\DBAL\DriverManager;
use Doctrine\ORM\{EntityManager, ORMSetup};
use Illuminate\Database\Capsule\Manager as Capsule;
use PDO;
use Tillhook\{ConfigException, Event, Good, Ledger, Listener, Purchase, Store, Verifier};
use Tillhook\Testing\{SignedRequest, Signer};

/** Goods, and the purchases that a ledger remembers under `restore` and `subscriptions`. */
final class MemoryTest extends FrameworkCase
{
    private const PLAYER = 'Zoë-玩家-💎';

    public static function adapters(): iterable
    {
        foreach (self::databases() as $database => $_) {
            foreach (['pdo', 'laravel', 'dbal', 'orm', ...($database === 'pgbouncer' ? [] : ['own'])] as $adapter) {
                yield "$adapter on $database" => [$database, PDO::ERRMODE_EXCEPTION, $adapter];
            }
        }
    }

    private function connect(string $adapter): object
    {
        $at = $this->address();
        $dbal = fn () => DriverManager::getConnection(['driver' => "pdo_{$at['driver']}"] + $at);
        $laravel = new Capsule();
        $laravel->addConnection(['database' => $at['path'] ?? $at['dbname'], 'username' => 'tillhook'] + $at);
        return match ($adapter) {
            'pdo' => $this->db,
            'own' => new OwnAdapter($this->db),
            'laravel' => $laravel->getConnection(),
            'dbal' => $dbal(),
            'orm' => new EntityManager($dbal(), ORMSetup::createAttributeMetadataConfiguration([], true)),
        };
    }

    private static function verifier(): Verifier
    {
        return new Verifier('stripe', 's', subscriptions: true, restore: true);
    }

    /** @return list<SignedRequest> A payment, its refund, and that refund's failure. */
    private static function session(): array
    {
        return array_map(
            fn ($type) => (new Signer('stripe', 's'))->callback(type: $type, transactionId: 'p', userId: self::PLAYER),
            ['checkout.session.completed', 'charge.refunded', 'refund.failed'],
        );
    }

    /** @return iterable<SignedRequest> The same for an invoice, whose refund comes under the id that a link gives. */
    private static function period(): iterable
    {
        $subscription = ['subscription' => 'sub_1', 'metadata' => ['user_id' => self::PLAYER]];
        $objects = [
            'invoice.paid' => [
                'id' => 'in_1',
                'amount_paid' => 499,
                'parent' => ['subscription_details' => $subscription],
                'lines' => ['data' => [['pricing' => ['price_details' => ['price' => 'gems']], 'quantity' => 100]]],
            ],
            'invoice_payment.paid' => ['invoice' => 'in_1', 'payment' => ['payment_intent' => 'pi_1']],
            'charge.refunded' => ['payment_intent' => 'pi_1', 'amount_refunded' => 499, 'refunded' => true],
            'refund.failed' => ['payment_intent' => 'pi_1', 'id' => 're_1', 'status' => 'failed'],
        ];
        $created = 1_700_000_000;
        foreach ($objects as $type => $object) {
            $data = ['object' => $object + ['currency' => 'usd']];
            yield (new Signer('stripe', 's'))->sign(['type' => $type, 'created' => $created++, 'data' => $data]);
        }
    }

    /** @dataProvider adapters */
    public function testEveryAdapterRemembers(string $database, int $mode, string $adapter): void
    {
        $this->db->exec('DROP TABLE tillhook_ledger');
        (new Ledger($connection = $this->connect($adapter)))->createTable();
        [$seen, $handlers] = [[], []];
        foreach (['grant', 'revoke', 'restore', 'notify'] as $action) {
            $handlers[$action] = function (Event $event) use ($action, &$seen): void {
                $seen[] = [$action, $event->purchase];
            };
        }
        $listener = new Listener(self::verifier(), $connection, ...$handlers);
        foreach ([...self::session(), ...self::period(), ...self::period()] as $sent) {
            self::assertSame(200, $listener->handle($sent->body, $sent->headers)->status);
        }
        $order = new Purchase('p', 'order-1', self::PLAYER, '4.99', 'USD', []);
        $period = new Purchase('in_1', null, self::PLAYER, '4.99', 'USD', [new Good(self::PLAYER, 'gems', 100)]);
        $expected = [
            ['grant', $order], ['revoke', $order], ['restore', $order],
            ['grant', $period], ['notify', null], ['revoke', $period], ['restore', $period],
        ];
        self::assertSame(var_export($expected, true), var_export($seen, true));
        $this->assertQuiet();
    }

    public function testARestoreIsNotAcknowledgedWithoutItsHandler(): void
    {
        array_map($this->db->exec(...), Ledger::schemaSql('sqlite'));
        $statuses = function (string ...$actions): array {
            $listener = new Listener(self::verifier(), $this->db, ...array_fill_keys($actions, fn () => null));
            return array_map(fn ($sent) => $listener->handle($sent->body, $sent->headers)->status, self::session());
        };
        self::assertSame([200, 200, 500], $statuses('grant', 'revoke'));
        self::assertSame([200, 200, 200], $statuses('restore'));
    }

    /** @dataProvider postgresql */
    public function testRecordSetsThePurchaseAndARestoreWantsACheck(): void
    {
        $this->ledger->createTable();
        $this->db->beginTransaction();
        foreach (self::session() as $sent) {
            $event = self::verifier()->verify($sent->body, $sent->headers);
            self::assertSame([null, false], [$event->purchase, isset($event->purchase)]);
            $action = $this->ledger->record($event);
            self::assertSame('p', $event->purchase->transactionId ?? null);
        }
        $this->db->commit();
        $event->accept($action);
        $this->assertLogged('without `check`');
        self::assertArrayNotHasKey('purchase', $event->jsonSerialize());
    }

    public function testWhatCannotRememberIsABadSetUp(): void
    {
        $store = $this->createMock(Store::class);
        $store->expects(self::never())->method('claim');
        $event = self::verifier()->verify(self::session()[0]->body, self::session()[0]->headers);
        foreach ([fn () => (new Ledger($store))->record($event), fn () => $this->actions($event)] as $attempt) {
            self::assertInstanceOf(ConfigException::class, self::assertThrows('', $attempt));
        }
    }

    public function testGoodsAreAPropertyLikeTheOthers(): void
    {
        $goods = [new Good('player-1', 'gems', 100)];
        self::assertEquals([$goods, $goods], [self::event()->goods ?? null, (clone self::event())->goods]);
        $json = json_decode(json_encode(self::event()), true);
        self::assertSame([['userId' => 'player-1', 'sku' => 'gems', 'quantity' => 100]], $json['goods']);
        self::assertArrayHasKey('occurredAt', $json);
        self::assertThrows('readonly', fn () => self::event()->goods = []);
        self::assertThrows('private', fn () => self::event()->payload);
        self::assertThrows('Undefined property', fn () => self::event()->good);
    }
}
