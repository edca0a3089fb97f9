<?php

declare(strict_types=1);

namespace Tillhook\Internal;

use Closure;
use Doctrine\Common\Collections\Collection;
use Doctrine\ORM\{EntityManagerInterface, PersistentCollection};
use Doctrine\Persistence\Proxy;
use LogicException;
use SensitiveParameter;
use WeakMap;

/**
 * The entities that clearing has detached. No flush sees a change to one, so it would be lost in silence.
 *
 * @internal
 */
final class Detached
{
    /** @var ?WeakMap<object, true> Shared, since a service may keep an entity from one event to the next. */
    private static ?WeakMap $entities = null;

    public function __construct()
    {
        self::$entities ??= new WeakMap();
    }

    public function clear(EntityManagerInterface $manager): void
    {
        foreach ($manager->getUnitOfWork()->getIdentityMap() as $ofOneClass) {
            foreach ($ofOneClass as $entity) {
                self::$entities[$entity] = true;
            }
        }
        $manager->clear();
    }

    public function requireUnchangedBy(#[SensitiveParameter] Closure $handler): void
    {
        $before = [];
        foreach (self::$entities as $entity => $_) {
            $before[] = [$entity, self::fields($entity)];
        }
        $handler();
        foreach ($before as [$entity, $fields]) {
            if (array_intersect_key(self::fields($entity), $fields) !== $fields) {
                throw new LogicException(
                    'the handler changed a ' . $entity::class . ' that was loaded before it began, which no flush '
                    . 'would write: load it inside the handler'
                );
            }
        }
    }

    /** Loading a proxy or a collection is no change. */
    private static function fields(object $entity): array
    {
        return $entity instanceof Proxy && !$entity->__isInitialized() ? [] : array_map(fn ($value) => match (true) {
            $value instanceof PersistentCollection => $value->isDirty(),
            $value instanceof Collection => $value->toArray(),
            default => $value,
        }, get_mangled_object_vars($entity));
    }
}
