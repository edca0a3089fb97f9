<?php

declare(strict_types=1);

namespace Tillhook;

/** Something to hand over, with bundles and gifts settled. */
final class Good
{
    /** @internal */
    public function __construct(
        public readonly ?string $userId,
        public readonly string $sku,
        public readonly int|float $quantity,
    ) {
    }
}
