<?php

declare(strict_types=1);

namespace Tillhook\Internal;

use Closure;
use Doctrine\DBAL\Connection as Dbal;
use Doctrine\ORM\EntityManagerInterface;
use Illuminate\Container\Container;
use Illuminate\Database\Capsule\Manager as Capsule;
use Illuminate\Database\{Connection as Laravel, DatabaseManager};
use Illuminate\Database\Eloquent\Model;
use PDO;
use ReflectionClass;
use ReflectionFunction;
use SensitiveParameter;
use Tillhook\{Adapter, Store};

/**
 * Finds the framework behind a PDO, which does not know of a transaction that is begun on that PDO.
 *
 * @internal
 */
final class Owners
{
    private const DEPTH = 4;
    private const MOST = 500;

    /** Laravel would reconnect after a drop and write in autocommit, so it has to run the transaction. */
    public static function throughLaravel(Adapter $adapter, Log $log): Adapter
    {
        $owner = $adapter instanceof PdoAdapter ? self::laravel($adapter->pdo) : null;
        $owner && $log->warning("this PDO belongs to Laravel's connection: pass DB::connection() in its place");
        return $owner ? new LaravelAdapter($owner, givesPdo: true) : $adapter;
    }

    public static function warnOfDoctrine(
        Adapter|Store $storage,
        #[SensitiveParameter] Closure $handler,
        Log $log,
    ): void {
        $isBare = $storage instanceof PdoAdapter;
        if (!$isBare && $storage::class !== DbalAdapter::class) {
            return;
        }
        $owner = self::doctrine($isBare ? $storage->pdo : $storage->pdo(), $handler);
        if ($owner instanceof EntityManagerInterface) {
            $log->warning(
                "the handler holds Doctrine's entity manager, which tillhook was not given and cannot flush: pass "
                . 'that, or the registry, in place of the connection'
            );
        } elseif ($owner && $isBare) {
            $log->warning(
                "this PDO belongs to Doctrine's connection, which does not know of the ledger's transaction: pass "
                . 'the connection in its place'
            );
        }
    }

    private static function laravel(PDO $pdo): ?Laravel
    {
        if (!class_exists(Laravel::class, false)) {
            return null;
        }
        $app = Container::getInstance();
        $capsule = (new ReflectionClass(Capsule::class))->getStaticPropertyValue('instance');
        $managers = [$capsule?->getDatabaseManager(), Model::getConnectionResolver()];
        foreach ([...$managers, $app->resolved('db') ? $app->make('db') : null] as $manager) {
            foreach ($manager instanceof DatabaseManager ? $manager->getConnections() : [] as $db) {
                if ($db->getRawPdo() === $pdo) {
                    return $db;
                }
            }
        }
        return null;
    }

    /** Doctrine has no list of its connections, so this looks through what the handler holds. */
    private static function doctrine(PDO $pdo, #[SensitiveParameter] Closure $handler): Dbal|EntityManagerInterface|null
    {
        $found = null;
        foreach (class_exists(Dbal::class, false) ? self::heldBy($handler) : [] as $held) {
            $db = $held instanceof EntityManagerInterface ? $held->getConnection() : $held;
            if ($db instanceof Dbal && $db->isConnected() && $db->getNativeConnection() === $pdo) {
                $found = $found instanceof EntityManagerInterface ? $found : $held;
            }
        }
        return $found;
    }

    /** @return array<object> The nearest first. */
    private static function heldBy(#[SensitiveParameter] Closure $handler): array
    {
        [$seen, $values] = [[], [$handler]];
        for ($depth = 0; $depth <= self::DEPTH; $depth++) {
            $next = [];
            foreach (array_slice($values, 0, self::MOST) as $value) {
                if (is_object($value) && !isset($seen[spl_object_id($value)])) {
                    $seen[spl_object_id($value)] = $value;
                    array_push($next, ...array_values(array_filter(self::parts($value), is_object(...))));
                }
            }
            $values = $next;
        }
        return $seen;
    }

    private static function parts(#[SensitiveParameter] object $value): array
    {
        if (!$value instanceof Closure) {
            return get_mangled_object_vars($value);
        }
        $function = new ReflectionFunction($value);
        return [$function->getClosureThis(), ...$function->getClosureUsedVariables()];
    }
}
