<?php

// An Xsolla Store listener on SQLite. Install tillhook with Composer in this folder, set
// XSOLLA_SECRET and DATABASE, and route the webhook's URL here. docs/php.md has php-fpm's settings.

declare(strict_types=1);

use Tillhook\{Event, Ledger, Listener, Reject, Rejection, Verifier};

// PHP's default is 200, which would acknowledge a payment if the script died before its reply.
http_response_code(500);

require __DIR__ . '/vendor/autoload.php';

$connect = function (): PDO {
    // Keep the file outside the web server's root.
    $db = new PDO('sqlite:' . (getenv('DATABASE') ?: throw new RuntimeException('set DATABASE to a file')));
    // In a real shop these are a migration.
    (new Ledger($db))->createTable();
    $db->exec("
        CREATE TABLE IF NOT EXISTS players (id TEXT PRIMARY KEY);
        CREATE TABLE IF NOT EXISTS goods (payment TEXT, player TEXT, sku TEXT, quantity NUMERIC);
        INSERT OR IGNORE INTO players VALUES ('player-1');
    ");
    return $db;
};

$listener = new Listener(
    new Verifier('xsolla', (string) getenv('XSOLLA_SECRET'), grantOn: 'order_paid'),
    $connect,
    grant: function (Event $event, PDO $db): void {
        $event->goods ?: throw new RuntimeException('this purchase lists no goods');
        $insert = $db->prepare('INSERT INTO goods VALUES (?, ?, ?, ?)');
        foreach ($event->goods as $good) {
            $insert->execute([$event->transactionId, $good->userId, $good->sku, $good->quantity]);
        }
    },
    revoke: function (Event $event, PDO $db): void {
        $db->prepare('DELETE FROM goods WHERE payment = ?')->execute([$event->transactionId]);
    },
    questions: [
        'user_validation' => function (Event $event, PDO $db): bool {
            $player = $db->prepare('SELECT 1 FROM players WHERE id = ?');
            $player->execute([$event->userId]);
            return $player->fetchAll() ? true : throw new Reject(Rejection::UNKNOWN_USER);
        },
    ],
);
$listener->handleGlobals()->send();
