<?php

// An Xsolla Store listener. In an application of your own, this file is all that you need. Here:
// install symfony/framework-bundle, doctrine/orm and tillhook with Composer, with App\ in src/, set
// XSOLLA_SECRET and DATABASE, run `php migrate.php`, and serve public/.

declare(strict_types=1);

namespace App;

use Doctrine\ORM\EntityManagerInterface;
use Psr\Log\LoggerInterface;
use Symfony\Component\HttpFoundation\{Request, Response};
use Tillhook\{Event, Listener, Reject, Rejection, Verifier};

final class XsollaController
{
    public function __construct(
        private EntityManagerInterface $em,
        private LoggerInterface $logger,
        private string $secret,
    ) {
    }

    public function __invoke(Request $request): Response
    {
        return (new Listener(
            new Verifier('xsolla', $this->secret, grantOn: 'order_paid'),
            $this->em, // With DoctrineBundle, prefer its ManagerRegistry.
            grant: $this->grant(...),
            revoke: $this->revoke(...),
            questions: ['user_validation' => $this->validate(...)],
            logger: $this->logger,
        ))->respond($request);
    }

    private function grant(Event $event): void
    {
        $event->goods ?: throw new \RuntimeException('this purchase lists no goods');
        foreach ($event->goods as $good) {
            $this->em->persist(new Good($event->transactionId, $good->userId, $good->sku, $good->quantity));
        }
    }

    private function revoke(Event $event): void
    {
        foreach ($this->em->getRepository(Good::class)->findBy(['payment' => $event->transactionId]) as $good) {
            $this->em->remove($good);
        }
    }

    private function validate(Event $event): bool
    {
        return $this->em->find(Player::class, $event->userId) ? true : throw new Reject(Rejection::UNKNOWN_USER);
    }
}
