<?php

declare(strict_types=1);

namespace Tillhook\Tests;

use Closure;
use Doctrine\Persistence\{AbstractManagerRegistry, Proxy};

/** Doctrine's registry, with what a framework's container adds to it. */
final class Registry extends AbstractManagerRegistry
{
    private array $services = [];

    /** @param array<string, Closure> $makers Of entity managers. The first is the default. */
    public function __construct(private readonly array $makers)
    {
        $names = array_keys($makers);
        parent::__construct('ORM', [], array_combine($names, $names), '', $names[0], Proxy::class);
    }

    public function getAliasNamespace($alias): string
    {
        return $alias;
    }

    protected function getService($name): object
    {
        return $this->services[$name] ??= $this->makers[$name]();
    }

    protected function resetService($name): void
    {
        unset($this->services[$name]);
    }
}
