<?php

declare(strict_types=1);

namespace Tillhook\Tests;

use Doctrine\ORM\Mapping as ORM;

#[ORM\Entity, ORM\Table(name: 'goods')]
class Good
{
    public function __construct(
        #[ORM\Id] #[ORM\Column] public int $id = 1,
        #[ORM\Column(nullable: true)] public int $gems = 100,
    ) {
    }
}
