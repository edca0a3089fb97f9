<?php

declare(strict_types=1);

namespace Tillhook;

/** The subscription that an event belongs to. The dates and the status are as the provider sent them. */
final class Subscription
{
    /** @internal */
    public function __construct(
        public readonly ?string $id,
        public readonly ?string $planId,
        public readonly ?string $nextChargeAt,
        public readonly ?string $endsAt,
        public readonly ?string $status = null,
    ) {
    }
}
