<?php

declare(strict_types=1);

return ['xsolla' => ['secret' => env('XSOLLA_SECRET', '')]];
