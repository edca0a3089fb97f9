<?php

declare(strict_types=1);

namespace Tillhook\Internal;

use Doctrine\DBAL\Connection as Dbal;
use Doctrine\ORM\EntityManagerInterface;
use Doctrine\Persistence\ManagerRegistry;
use Illuminate\Database\{Connection as Laravel, ConnectionResolverInterface};
use PDO;
use SensitiveParameter;
use Tillhook\Adapter;
use TypeError;

/**
 * Chooses the adapter for a connection. `instanceof` loads no class, so no framework is needed.
 *
 * @internal
 */
final class Connections
{
    public static function adapter(#[SensitiveParameter] mixed $connection): Adapter
    {
        return match (true) {
            $connection instanceof Adapter => $connection,
            $connection instanceof PDO => new PdoAdapter($connection),
            $connection instanceof Laravel => new LaravelAdapter($connection),
            $connection instanceof ConnectionResolverInterface => new LaravelAdapter($connection->connection()),
            $connection instanceof Dbal => new DbalAdapter($connection),
            $connection instanceof EntityManagerInterface,
            $connection instanceof ManagerRegistry => new EntityManagerAdapter($connection),
            default => throw new TypeError(
                get_debug_type($connection) . ' cannot run a transaction for tillhook: pass a PDO, an Adapter, '
                . "Laravel's DB::connection(), or Doctrine's connection, entity manager or registry"
            ),
        };
    }
}
