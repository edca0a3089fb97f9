<?php

declare(strict_types=1);

require_once 'Nyholm/Psr7/autoload.php';
require_once 'Illuminate/autoload.php';
require_once 'Doctrine/ORM/autoload.php';
require_once 'Symfony/Component/Cache/autoload.php';

spl_autoload_register(static function (string $class): void {
    $folders = ['Tillhook\\Tests\\' => '/', 'Tillhook\\' => '/../src/', '\\' => '/'];
    $file = __DIR__ . strtr($class, $folders) . '.php';
    if (str_starts_with($class, 'Tillhook\\') && is_file($file)) {
        require $file;
    }
});
