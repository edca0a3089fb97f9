<?php

declare(strict_types=1);

namespace Tillhook\Internal;

use Closure;
use Doctrine\ORM\EntityManagerInterface;
use Doctrine\ORM\Event\OnFlushEventArgs;
use Doctrine\Persistence\ManagerRegistry;
use LogicException;
use SensitiveParameter;

/**
 * Clears and flushes the application's own entity managers. A new one would not be the one that
 * its repositories and services hold.
 *
 * @internal
 */
final class EntityManagerAdapter extends DbalAdapter
{
    private readonly Detached $detached;
    private bool $hasHandled = false;

    public function __construct(private readonly EntityManagerInterface|ManagerRegistry $source)
    {
        parent::__construct($this->given()->getConnection());
        $this->detached = new Detached();
    }

    public function transaction(#[SensitiveParameter] Closure $work): void
    {
        $this->reopen();
        // Else a later flush would write the goods of a failed attempt.
        $discard = new Deferred(function (): void {
            $this->hasHandled && array_map($this->detached->clear(...), $this->managers());
        });
        try {
            parent::transaction($work);
            $this->hasHandled = false;
        } finally {
            $discard->run();
            $this->hasHandled = false;
            $this->reopen();
        }
    }

    public function superviseHandler(
        mixed $transaction,
        #[SensitiveParameter] Closure $handler,
        string &$leak,
        Log $log,
    ): void {
        $managers = $this->managers();
        array_map(self::requireIdle(...), $managers);
        array_map($this->detached->clear(...), $managers);
        [$this->hasHandled, $level] = [true, $this->level()];
        $flushing = function () use ($handler, $managers, $level, &$leak): void {
            $this->detached->requireUnchangedBy($handler);
            $this->requireLevel($level, $leak);
            array_map(fn ($manager) => $manager->flush(), $managers);
        };
        array_map(fn ($manager) => $manager->getEventManager()->addEventListener('onFlush', $this), $managers);
        try {
            parent::superviseHandler($transaction, $flushing, $leak, $log);
        } finally {
            array_map(fn ($manager) => $manager->getEventManager()->removeEventListener('onFlush', $this), $managers);
        }
    }

    /** Doctrine calls it before a flush writes. */
    public function onFlush(OnFlushEventArgs $flush): void
    {
        $manager = $flush->getObjectManager();
        if ($manager->getConnection() !== $this->db && self::hasWork($manager)) {
            throw new LogicException(Run::advice('other_connection'));
        }
    }

    /** With a narrower type, PHP could not preload this class where there is no Doctrine. */
    protected function given(): object
    {
        return $this->source instanceof ManagerRegistry ? $this->source->getManager() : $this->source;
    }

    /** @return array<EntityManagerInterface> */
    private function managers(): array
    {
        return $this->source instanceof ManagerRegistry ? $this->source->getManagers() : [$this->source];
    }

    /** A flush that fails closes its entity manager, and only a registry can replace that. */
    private function reopen(): void
    {
        foreach ($this->source instanceof ManagerRegistry ? $this->managers() : [] as $name => $manager) {
            $manager->isOpen() || $this->source->resetManager($name);
        }
    }

    private static function requireIdle(EntityManagerInterface $manager): void
    {
        $manager->isOpen() || throw new LogicException(
            'a failed flush has closed the entity manager: give tillhook the ManagerRegistry, which can reset it'
        );
        self::hasWork($manager) && throw new LogicException(
            'the entity manager has changes from before the handler, which tillhook would discard: flush them first'
        );
    }

    private static function hasWork(EntityManagerInterface $manager): bool
    {
        $work = $manager->getUnitOfWork();
        return $work->getScheduledEntityInsertions() || $work->getScheduledEntityUpdates()
            || $work->getScheduledEntityDeletions() || $work->getScheduledCollectionUpdates()
            || $work->getScheduledCollectionDeletions();
    }
}
