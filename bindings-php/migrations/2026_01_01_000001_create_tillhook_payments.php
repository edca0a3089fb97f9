<?php

declare(strict_types=1);

use Illuminate\Database\Migrations\Migration;
use Illuminate\Support\Facades\DB;
use Tillhook\Ledger;

// For an application that ran the first step when that made one table.
// There is no `down`: without its rows, a subscription's refund would not find its purchase.
return new class extends Migration {
    public function up(): void
    {
        (new Ledger(DB::connection()))->createTable();
    }
};
