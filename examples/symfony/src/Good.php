<?php

declare(strict_types=1);

namespace App;

use Doctrine\ORM\Mapping as ORM;

#[ORM\Entity, ORM\Table(name: 'goods')]
class Good
{
    #[ORM\Id, ORM\GeneratedValue, ORM\Column]
    public ?int $id = null;

    public function __construct(
        #[ORM\Column] public string $payment,
        #[ORM\Column] public string $player,
        #[ORM\Column] public string $sku,
        #[ORM\Column] public float $quantity,
    ) {
    }
}
