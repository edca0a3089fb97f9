<?php

declare(strict_types=1);

namespace Tillhook\Doctrine;

/** Hides tillhook's tables from Doctrine's schema diffs, which would drop them. */
final class SchemaFilter
{
    /** @param string|\Doctrine\DBAL\Schema\AbstractAsset $asset Its name may begin with a schema's. */
    public function __invoke(string|object $asset): bool
    {
        return !preg_match('/(^|\.)tillhook_[^.]*$/D', is_string($asset) ? $asset : $asset->getName());
    }
}
