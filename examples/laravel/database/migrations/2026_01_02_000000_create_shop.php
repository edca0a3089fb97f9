<?php

declare(strict_types=1);

use Illuminate\Database\Migrations\Migration;
use Illuminate\Database\Schema\Blueprint;
use Illuminate\Support\Facades\{DB, Schema};

return new class extends Migration {
    public function up(): void
    {
        Schema::create('players', fn (Blueprint $table) => $table->string('id')->primary());
        Schema::create('goods', function (Blueprint $table): void {
            $table->string('payment')->index();
            $table->string('player');
            $table->string('sku');
            $table->decimal('quantity');
        });
        DB::table('players')->insert(['id' => 'player-1']);
    }
};
