<?php

declare(strict_types=1);

namespace App;

use Doctrine\ORM\Mapping as ORM;

#[ORM\Entity, ORM\Table(name: 'players')]
class Player
{
    public function __construct(#[ORM\Id, ORM\Column] public string $id)
    {
    }
}
