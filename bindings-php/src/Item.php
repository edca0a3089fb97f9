<?php

declare(strict_types=1);

namespace Tillhook;

/** One line of a purchase. */
final class Item
{
    /** @internal */
    public function __construct(
        public readonly string $sku,
        public readonly int|float $quantity,
        public readonly ?string $type,
        public readonly ?bool $inBundle,
        public readonly ?string $userId = null,
    ) {
    }
}
