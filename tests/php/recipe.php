<?php

declare(strict_types=1);

// Runs a recipe of the manual, saved in the current folder, with what its stack provides. It prints the
// status of one delivery, or what a schema diff would do.

use Nyholm\Psr7\{Factory\Psr17Factory, ServerRequest};
use Tillhook\{Listener, Testing\Signer, Verifier};

require 'vendor/autoload.php';

$secret = getenv('XSOLLA_SECRET');
$sent = (new Signer('xsolla', $secret))->callback(transactionId: '7');

if ($argv[1] === 'Symfony') {
    [$entityManager, $logger] = [App\Kernel::entityManager(), new Psr\Log\NullLogger()];
    $request = Symfony\Component\HttpFoundation\Request::create('/', 'POST', content: $sent->body);
    $request->headers->add($sent->headers);
    echo (require './recipe.php')->getStatusCode();
} elseif ($argv[1] === 'Doctrine') {
    $entityManager = App\Kernel::entityManager();
    $connection = $entityManager->getConnection();
    $connection->getConfiguration()->setSchemaAssetsFilter(fn () => true);
    require './recipe.php';
    echo implode(';', (new Doctrine\ORM\Tools\SchemaTool($entityManager))->getUpdateSchemaSql([]));
} else {
    $grant = fn ($event, $db) => $db->prepare('INSERT INTO goods (payment) VALUES (?)')
        ->execute([$event->transactionId]);
    $verifier = new Verifier('xsolla', $secret, grantOn: 'order_paid');
    $listener = new Listener($verifier, new PDO(getenv('DSN')), grant: $grant);
    [$factory, $request] = [new Psr17Factory(), new ServerRequest('POST', '/', $sent->headers, $sent->body)];
    require './recipe.php';
    ini_set('error_log', 'refusals.log');
    $forged = $handler->handle($request->withoutHeader('Authorization'));
    assert($forged->getHeaderLine('Content-Type') === 'application/json');
    assert(str_contains((string) $forged->getBody(), 'INVALID_SIGNATURE'));
    echo $response->getStatusCode();
}
