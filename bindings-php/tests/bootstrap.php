<?php

declare(strict_types=1);

require_once 'Nyholm/Psr7/autoload.php';

spl_autoload_register(static function (string $class): void {
    $folders = ['Tillhook\\Tests\\' => '/', 'Tillhook\\' => '/../src/', '\\' => '/'];
    $file = __DIR__ . strtr($class, $folders) . '.php';
    if (str_starts_with($class, 'Tillhook\\') && is_file($file)) {
        require $file;
    }
});
