<?php

// An Xsolla Store listener. In an application of your own, this file, config/services.php and the
// migration are all that you need. Here: install laravel/framework and tillhook with Composer, set
// XSOLLA_SECRET and DATABASE (an empty file), run `php artisan migrate`, and serve public/.

declare(strict_types=1);

use Illuminate\Http\Request;
use Illuminate\Support\Facades\{DB, Route};
use Tillhook\{Event, Listener, Reject, Rejection, Verifier};

Route::post('/xsolla', fn (Request $request) => (new Listener(
    new Verifier('xsolla', config('services.xsolla.secret'), grantOn: 'order_paid'),
    DB::connection(),
    grant: function (Event $event): void {
        $event->goods ?: throw new RuntimeException('this purchase lists no goods');
        foreach ($event->goods as $good) {
            DB::table('goods')->insert([
                'payment' => $event->transactionId,
                'player' => $good->userId,
                'sku' => $good->sku,
                'quantity' => $good->quantity,
            ]);
        }
    },
    revoke: fn (Event $event) => DB::table('goods')->where('payment', $event->transactionId)->delete(),
    questions: [
        'user_validation' => fn (Event $event) => DB::table('players')->where('id', $event->userId)->exists()
            ?: throw new Reject(Rejection::UNKNOWN_USER),
    ],
))->respond($request));
