<?php

declare(strict_types=1);

namespace App;

use Doctrine\DBAL\DriverManager;
use Doctrine\ORM\{EntityManager, EntityManagerInterface, ORMSetup};
use Symfony\Bundle\FrameworkBundle\FrameworkBundle;
use Symfony\Bundle\FrameworkBundle\Kernel\MicroKernelTrait;
use Symfony\Component\DependencyInjection\Loader\Configurator\ContainerConfigurator;
use Symfony\Component\HttpKernel\Kernel as BaseKernel;
use Symfony\Component\Routing\Loader\Configurator\RoutingConfigurator;
use Tillhook\Doctrine\SchemaFilter;

final class Kernel extends BaseKernel
{
    use MicroKernelTrait;

    /** What DoctrineBundle makes from its configuration. */
    public static function entityManager(): EntityManager
    {
        $config = ORMSetup::createAttributeMetadataConfiguration([__DIR__], true);
        $config->setSchemaAssetsFilter(new SchemaFilter());
        $path = getenv('DATABASE') ?: throw new \RuntimeException('set DATABASE to a file');
        $db = DriverManager::getConnection(['driver' => 'pdo_sqlite', 'path' => $path], $config);
        return new EntityManager($db, $config);
    }

    public function registerBundles(): iterable
    {
        return [new FrameworkBundle()];
    }

    private function configureContainer(ContainerConfigurator $container): void
    {
        $services = $container->services();
        $services->set(EntityManagerInterface::class)->factory([self::class, 'entityManager']);
        $services->set(XsollaController::class)->autowire()->public()->arg('$secret', '%env(XSOLLA_SECRET)%');
    }

    private function configureRoutes(RoutingConfigurator $routes): void
    {
        $routes->add('xsolla', '/xsolla')->controller(XsollaController::class);
    }
}
