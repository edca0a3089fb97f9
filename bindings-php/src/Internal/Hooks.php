<?php

declare(strict_types=1);

namespace Tillhook\Internal;

use ArrayObject;
use Closure;
use SensitiveParameter;
use WeakMap;

/**
 * Laravel cannot remove a callback. So each owner gets one for good, which calls the hooks of the moment.
 *
 * @internal
 */
final class Hooks
{
    /** @var ?WeakMap<object, ArrayObject<int, Closure>> */
    private static ?WeakMap $active = null;

    /** @param Closure(Closure): mixed $subscribe Adds a callback to `$owner`. */
    public static function during(
        object $owner,
        Closure $subscribe,
        Closure $hook,
        #[SensitiveParameter] Closure $work,
    ): void {
        self::$active ??= new WeakMap();
        $hooks = self::$active[$owner] ?? null;
        if ($hooks === null) {
            $hooks = self::$active[$owner] = new ArrayObject();
            $subscribe(static function (mixed $argument) use ($hooks): void {
                array_map(fn (Closure $each) => $each($argument), $hooks->getArrayCopy());
            });
        }
        $hooks[spl_object_id($hook)] = $hook;
        // After an `exit` too, since the application's shutdown may use the connection.
        $end = new Deferred(fn () => $hooks->offsetUnset(spl_object_id($hook)));
        try {
            $work();
        } finally {
            $end->run();
        }
    }
}
