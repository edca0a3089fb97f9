<?php

declare(strict_types=1);

namespace Tillhook\Internal;

use Closure;
use SensitiveParameter;

/**
 * Reads a request from PHP's server APIs.
 *
 * @internal
 */
final class Http
{
    /**
     * Reads one byte past `$limit` at most, which is enough for the core to refuse the body.
     *
     * @param callable(int): (string|false) $read
     */
    public static function body(callable $read, int $limit): string
    {
        $body = '';
        do {
            $chunk = (string) $read(min(65535, $limit - strlen($body)) + 1);
            $body .= $chunk;
        } while ($chunk !== '' && strlen($body) <= $limit);
        return $body;
    }

    /** On a Unix socket, nginx gives a word of its own and other servers an empty address. */
    public static function peer(?string $address): ?string
    {
        return $address === '' || $address === 'unix:' ? 'unix' : $address;
    }

    /** PHP answers 200 after an `exit`, which would acknowledge a payment that was rolled back. */
    public static function failingOnExit(#[SensitiveParameter] Closure $work): mixed
    {
        $status = headers_sent() ? false : http_response_code();
        $status && http_response_code(500);
        try {
            return $work();
        } finally {
            $status && !headers_sent() && http_response_code($status);
        }
    }

    /** Apache keeps Authorization out of `$_SERVER`, and each rewrite puts REDIRECT_ before a copy. */
    public static function serverHeader(#[SensitiveParameter] array $server, string $name): ?string
    {
        $wanted = '/^(REDIRECT_)*HTTP_' . preg_quote(strtoupper(strtr($name, '-', '_')), '/') . '$/D';
        $keys = preg_grep($wanted, array_keys($server));
        sort($keys);
        foreach ($keys as $key) {
            if ($server[$key] !== '') {
                return $server[$key];
            }
        }
        return null;
    }
}
