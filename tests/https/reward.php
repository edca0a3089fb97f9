<?php

declare(strict_types=1);

require 'vendor/autoload.php';

[, $url, $unit, $query] = $argv;
$db = new PDO('sqlite::memory:');
(new Tillhook\Ledger($db))->createTable();
$verifier = new Tillhook\Verifier('admob', adUnits: [$unit], keysUrl: $url);
$listener = new Tillhook\Listener($verifier, $db, grant: fn () => print "granted\n");
echo $listener->handle('', query: $query)->status, "\n";
