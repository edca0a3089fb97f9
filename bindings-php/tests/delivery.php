<?php

// One delivery in a process of its own, whose handler grants and then may die.

declare(strict_types=1);

require __DIR__ . '/bootstrap.php';

[, $dsn, $how] = $argv;
$db = new PDO($dsn, options: [PDO::ATTR_PERSISTENT => $how === 'fatal']);
$sent = (new Tillhook\Testing\Signer('xsolla', 's'))->callback(transactionId: 1);
$event = (new Tillhook\Verifier('xsolla', 's', grantOn: 'order_paid'))->verify($sent->body, $sent->headers);

if ($how === 'exit') {
    // As an application does that commits at the end of each request.
    register_shutdown_function(fn () => $db->inTransaction() && $db->commit());
} elseif ($how === 'grant') {
    echo "ready\n";
    fgets(STDIN);
}
echo (new Tillhook\Ledger($db))->process($event, function () use ($db, $how): void {
    $db->exec('INSERT INTO goods VALUES (' . getmypid() . ', 100)');
    match ($how) {
        'exit' => exit(3),
        'fatal' => ini_set('memory_limit', '16M') . str_repeat('x', 1 << 25),
        'grant' => null,
    };
})->status;
