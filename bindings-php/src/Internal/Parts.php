<?php

declare(strict_types=1);

namespace Tillhook\Internal;

use Tillhook\{Good, Purchase};

/**
 * The parts of an event that cross only when they are asked for.
 *
 * @internal
 */
final class Parts
{
    /** @return list<Good> */
    public static function goods(Handle $event): array
    {
        return self::goodsOf(self::fields(Native::$ffi->tillhook_event_goods_packed($event->pointer)));
    }

    public static function purchase(Handle $event): ?Purchase
    {
        $fields = self::fields(Native::$ffi->tillhook_event_purchase_packed($event->pointer));
        if (!$fields) {
            return null;
        }
        return new Purchase(...array_slice($fields, 0, 5), goods: self::goodsOf(array_slice($fields, 5)));
    }

    /** @return list<?string> */
    private static function fields(string $packed): array
    {
        $orNull = static fn (string $field) => $field === "\xFE" ? null : $field;
        return $packed === '' ? [] : array_map($orNull, Native::fields($packed));
    }

    private static function goodsOf(array $fields): array
    {
        return array_map(static fn (array $good) => new Good($good[0], $good[1], +$good[2]), array_chunk($fields, 3));
    }
}
