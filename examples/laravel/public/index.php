<?php

declare(strict_types=1);

$app = require __DIR__ . '/../bootstrap/app.php';
$app->make(Illuminate\Foundation\Http\Kernel::class)->handle(Illuminate\Http\Request::capture())->send();
