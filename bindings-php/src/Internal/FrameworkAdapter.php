<?php

declare(strict_types=1);

namespace Tillhook\Internal;

use Closure;
use LogicException;
use PDO;
use SensitiveParameter;
use Tillhook\{Adapter, Statement};

/**
 * A framework that counts nested transactions on a PDO.
 *
 * The work runs two levels deep, so a handler's stray commit or rollback ends only the inner one.
 *
 * @internal
 */
abstract class FrameworkAdapter extends Adapter
{
    protected const DEPTH = 2;

    /** On the PDO that the transaction began on. The framework may replace its own at any time. */
    protected ?PdoAdapter $held = null;

    abstract protected function pdo(): PDO;

    /** How many transactions the framework believes to be open. */
    abstract protected function level(): int;

    abstract protected function begin(): void;

    abstract protected function commit(): void;

    /** Rolls back to this level, or else drops the connection. It does not throw. */
    abstract protected function rollBack(int $level): void;

    /** Runs a statement unprepared. */
    abstract protected function send(string $sql): void;

    /** What the handler gets. */
    abstract protected function given(): object;

    /** The level that counts as no transaction. */
    protected function floor(): int
    {
        return 0;
    }

    public function connectionState(): string
    {
        return $this->level() > 0 ? (new PdoAdapter($this->pdo()))->connectionState() : 'autocommit';
    }

    public function transaction(#[SensitiveParameter] Closure $work): void
    {
        $floor = $this->floor();
        $this->level() === $floor || throw new LogicException(Run::advice('already_in_transaction'));
        // After an `exit` too.
        $end = new Deferred(function () use ($floor): void {
            $this->level() > $floor && $this->rollBack($floor);
            $this->held = null;
        });
        $inside = function () use ($work, $end): void {
            try {
                $this->begin();
                $work($this->given());
                $this->commit();
                $this->commit();
            } finally {
                $end->run();
            }
        };
        try {
            $this->begin();
            $this->held = new PdoAdapter($this->pdo());
            $floor ? $inside() : $this->held->hold($inside);
        } finally {
            $end->run();
        }
    }

    public function execute(mixed $transaction, Statement $statement): array|int
    {
        if ($statement->parameters || $statement->reads) {
            // The frameworks would prepare it under a name, which a pooler mixes up.
            return (new PdoAdapter($this->pdo()))->execute(null, $statement);
        }
        // Laravel gives no count, and the ledger needs one only for a key, which is a parameter.
        $this->send($statement->sql);
        return 0;
    }

    /** At any other level than ours, the framework's commit would commit nothing, and not say so. */
    protected function requireLevel(int $level, string &$leak): void
    {
        if ($this->level() !== $level) {
            $leak = $this->hasEnded() ? 'seen' : $leak;
            throw new LogicException(Run::advice('transaction_lost') . ', nor leave one of its own open');
        }
    }

    protected function hasEnded(): bool
    {
        return $this->held->connectionState() === 'autocommit';
    }
}
