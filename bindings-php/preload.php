<?php

// For opcache.preload. Outside the command line, PHP lets only preloaded code use FFI by default.

declare(strict_types=1);

(static function (): void {
    // What others extend comes first. A class that the application's preload script has loaded is left alone.
    require_once __DIR__ . '/src/Store.php';
    require_once __DIR__ . '/src/Adapter.php';
    require_once __DIR__ . '/src/Internal/FrameworkAdapter.php';
    // The other folders extend a framework's classes, and use no FFI.
    foreach (['/src', '/src/Internal', '/src/Testing', '/src/Xsolla'] as $folder) {
        foreach (preg_grep('/\.php$/', scandir(__DIR__ . $folder)) as $file) {
            require_once __DIR__ . "$folder/$file";
        }
    }
    Tillhook\Internal\Library::preload();
})();
