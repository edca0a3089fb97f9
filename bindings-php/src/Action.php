<?php

// Generated from the core by `make generate`: do not edit.

declare(strict_types=1);

namespace Tillhook;

/** What the game has to do about an event. Each is a plain string, and a later release may add more. */
final class Action
{
    public const GRANT = 'grant';
    public const REVOKE = 'revoke';
    public const NOTIFY = 'notify';
    public const DUPLICATE = 'duplicate';
    public const QUESTION = 'question';
    public const RESTORE = 'restore';

    private function __construct()
    {
    }
}
