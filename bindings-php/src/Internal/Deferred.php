<?php

declare(strict_types=1);

namespace Tillhook\Internal;

use Closure;

/**
 * Runs once, at the latest when its scope is left. Unlike `finally`, that includes an `exit`.
 *
 * @internal
 */
final class Deferred
{
    public function __construct(private ?Closure $work)
    {
    }

    public function __destruct()
    {
        $this->run();
    }

    public function run(): void
    {
        [$work, $this->work] = [$this->work, null];
        $work?->__invoke();
    }
}
