<?php

// PHP's side of run.py: the whole callback, and each time a first delivery.

declare(strict_types=1);

require getcwd() . '/vendor/autoload.php';

$byHand = static function (array $work): Closure {
    ['secret' => $secret, 'headers' => $headers, 'body' => $body, 'paths' => $paths] = $work;
    $json = fn (string $expected, string $given) => [$expected, $given, json_decode($body, true)];
    $form = static function (string $text, string $signature, string $between, Closure $sign): array {
        parse_str($text, $fields);
        $given = $fields[$signature];
        unset($fields[$signature]);
        ksort($fields);
        $joined = '';
        foreach ($fields as $name => $value) {
            $joined .= $name . $between . $value;
        }
        return [$sign($joined), $given, $fields];
    };
    $base64url = fn (string $bytes) => rtrim(strtr(base64_encode($bytes), '+/', '-_'), '=');
    $read = match ($work['provider']) {
        'xsolla' => fn () => [sha1($body . $secret), substr($headers['authorization'], 10), json_decode($body, true)],
        'stripe' => static function () use ($headers, $body, $secret, $json): array {
            parse_str(strtr($headers['stripe-signature'], ',', '&'), $parts);
            return $json(hash_hmac('sha256', "$parts[t].$body", $secret), $parts['v1']);
        },
        'tebex' => fn () => $json(hash_hmac('sha256', hash('sha256', $body), $secret), $headers['x-signature']),
        'carry1st' => fn () => $json(hash_hmac('sha256', trim($body), $secret), $headers['x-signature']),
        'paymentwall' => fn () => $form($work['query'], 'sig', '=', fn ($joined) => hash('sha256', $joined . $secret)),
        'playerio' => fn () => $form($body, 'auth', '', fn ($m) => $base64url(hash_hmac('sha256', $m, $secret, true))),
        'spil' => static function () use ($body, $secret): array {
            parse_str($body, $it);
            $message = "$it[amount]$it[paid_amount]$it[currency]$it[sku_unit]$it[sku_type]$it[status]"
                . "$it[transaction_token]$it[user_id]$it[transaction_id]";
            return [hash('sha256', $secret . $message), $it['hash'], $it];
        },
    };
    return static function () use ($read, $paths): array {
        $seen = [];
        [$expected, $given, $data] = $read();
        hash_equals($expected, $given) || throw new Exception('bad signature');
        $found = [];
        foreach ($paths as $path) {
            $value = $data;
            foreach ($path as $name) {
                $value = $value[$name];
            }
            $found[] = $value;
        }
        $key = "$found[0]/$found[2]";
        $isNew = !isset($seen[$key]) && $seen[$key] = true;
        return [$found, $isNew, ['status' => 204, 'headers' => [], 'body' => '']];
    };
};

$withTillhook = static function (array $work): Closure {
    $verifier = new Tillhook\Verifier($work['provider'], $work['secret'], grantOn: $work['grant_on']);
    ['headers' => $headers, 'body' => $body] = $work;
    $query = $work['query'] ?: null;
    $now = $work['provider'] === 'xsolla' ? null : $work['now'];
    $store = new class implements Tillhook\Store {
        public array $seen = [];

        public function claim(string $key): bool
        {
            return !isset($this->seen[$key]) && $this->seen[$key] = true;
        }
    };
    $ledger = new Tillhook\Ledger($store);
    return static function () use ($verifier, $store, $ledger, $body, $headers, $query, $now): array {
        $store->seen = [];
        $event = $verifier->verify($body, $headers, $query, null, $now);
        $found = [$event->kind, $event->userId, $event->transactionId, $event->amount];
        return [$found, $event->accept($ledger->record($event))];
    };
};

$nanoseconds = static function (Closure $call, int $times): float {
    $start = hrtime(true);
    for ($left = $times; $left > 0; $left--) {
        $call();
    }
    return (hrtime(true) - $start) / $times;
};

$works = json_decode(file_get_contents($argv[1]), true);
foreach ($works as $work) {
    [$ours, $theirs] = [$withTillhook($work), $byHand($work)];
    for ($round = 0; $round < $work['rounds']; $round++) {
        echo "time $work[index] {$nanoseconds($ours, $work['times'])} {$nanoseconds($theirs, $work['times'])}\n";
    }
}
foreach ([100_000, 900_000] as $times) {
    $nanoseconds($withTillhook($works[0]), $times);
    echo 'pages ', explode(' ', file_get_contents('/proc/self/statm'))[1], "\n";
}
