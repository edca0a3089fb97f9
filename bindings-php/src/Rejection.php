<?php

// Generated from the core by `make generate`: do not edit.

declare(strict_types=1);

namespace Tillhook;

/** Why the game refuses an authentic event. Each is a plain string, and a later release may add more. */
final class Rejection
{
    public const UNKNOWN_USER = 'unknown_user';
    public const WRONG_AMOUNT = 'wrong_amount';
    public const WRONG_ORDER = 'wrong_order';
    public const INVALID = 'invalid';

    private function __construct()
    {
    }
}
