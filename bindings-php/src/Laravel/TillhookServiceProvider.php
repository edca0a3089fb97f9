<?php

declare(strict_types=1);

namespace Tillhook\Laravel;

use Illuminate\Container\Container;
use Illuminate\Support\ServiceProvider;
use Tillhook\Internal\Log;

/** Gives `artisan migrate` tillhook's tables, and sends tillhook's lines to the application's log. */
final class TillhookServiceProvider extends ServiceProvider
{
    public function boot(): void
    {
        // One file for each table, so that a release can add one.
        $this->loadMigrationsFrom(__DIR__ . '/../../migrations');
        // Not `$this->app`: Octane and tests replace the application.
        Log::$default = static fn () => Container::getInstance()->make('log');
    }
}
