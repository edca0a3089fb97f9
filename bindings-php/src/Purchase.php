<?php

declare(strict_types=1);

namespace Tillhook;

/** What the ledger remembers of a payment. Its id is the paid event's, which a reversal's need not be. */
final class Purchase
{
    /**
     * @internal
     * @param list<Good> $goods
     */
    public function __construct(
        public readonly string $transactionId,
        public readonly ?string $merchantReference,
        public readonly ?string $userId,
        public readonly ?string $amount,
        public readonly ?string $currency,
        public readonly array $goods,
    ) {
    }
}
