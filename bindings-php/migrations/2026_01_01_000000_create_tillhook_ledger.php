<?php

declare(strict_types=1);

use Illuminate\Database\Migrations\Migration;
use Illuminate\Support\Facades\DB;
use Tillhook\Ledger;

// There is no `down`: without its rows, each payment that a provider repeats would be granted again.
return new class extends Migration {
    public function up(): void
    {
        (new Ledger(DB::connection()))->createTable();
    }
};
