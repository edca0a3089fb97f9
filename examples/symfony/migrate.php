<?php

declare(strict_types=1);

require __DIR__ . '/vendor/autoload.php';

$em = App\Kernel::entityManager();
(new Tillhook\Ledger($em))->createTable();
(new Doctrine\ORM\Tools\SchemaTool($em))->updateSchema($em->getMetadataFactory()->getAllMetadata());
$em->find(App\Player::class, 'player-1') ?? $em->persist(new App\Player('player-1'));
$em->flush();
