<?php

declare(strict_types=1);

namespace Tillhook\Internal;

use Tillhook\Event;
use WeakMap;

/**
 * Events that `record` has claimed on PostgreSQL, where a commit can fail in silence, and `check` has not seen.
 *
 * @internal
 */
final class Unchecked
{
    /** @var ?WeakMap<Event, bool> */
    private static ?WeakMap $events = null;

    public static function set(Event $event, bool $isUnchecked): void
    {
        self::$events ??= new WeakMap();
        self::$events[$event] = $isUnchecked;
    }

    public static function warn(Event $event): void
    {
        if (self::$events[$event] ?? false) {
            self::set($event, false);
            (new Log())->warning(
                'an event is accepted after `record` without `check`. After a swallowed error PostgreSQL turns the '
                . 'commit into a rollback, and the purchase is lost: call `check` just before the commit'
            );
        }
    }
}
