<?php

declare(strict_types=1);

namespace Tillhook\Tests;

use Closure;
use PDO;
use Throwable;
use Tillhook\{Adapter, Statement};

/** An adapter as a user would write it. */
class OwnAdapter extends Adapter
{
    public function __construct(protected readonly PDO $db)
    {
    }

    public function database(): string
    {
        return str_replace('pgsql', 'postgresql', $this->db->getAttribute(PDO::ATTR_DRIVER_NAME));
    }

    public function transaction(Closure $work): void
    {
        $this->db->beginTransaction();
        try {
            $work($this->db);
            $this->db->commit();
        } catch (Throwable $error) {
            $this->db->rollBack();
            throw $error;
        }
    }

    public function execute(mixed $transaction, Statement $statement): array|int
    {
        $query = $this->db->prepare($statement->sql);
        $query->execute($statement->parameters);
        return $statement->reads ? $query->fetchAll(PDO::FETCH_COLUMN) : $query->rowCount();
    }
}
