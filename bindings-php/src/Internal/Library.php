<?php

declare(strict_types=1);

namespace Tillhook\Internal;

use FFI;
use Tillhook\ConfigException;

/**
 * Finds and loads the shared library.
 *
 * @internal
 */
final class Library
{
    private const ABI_VERSION = 1;
    private const SCOPE = 'tillhook';
    private const ROOT = __DIR__ . '/../..';
    /** The library's name in this package, and on the system. */
    private const NAMES = [
        'Darwin' => ['libtillhook.dylib', 'libtillhook.1.dylib'],
        'Windows' => ['tillhook.dll', 'tillhook.dll'],
    ];

    public static function load(): FFI
    {
        self::requireExtension();
        try {
            $ffi = self::scope() ?? FFI::cdef(self::declarations(), self::path());
        } catch (FFI\Exception $error) {
            throw self::explain($error);
        }
        return self::checked($ffi);
    }

    /** Parses the declarations once for all requests, where PHP allows it. */
    public static function preload(): void
    {
        self::requireExtension();
        if (self::scope() !== null) {
            return;
        }
        // FFI::load takes only a file, and only its text can name the library.
        $file = tmpfile() ?: throw new ConfigException('preloading tillhook needs a writable sys_temp_dir');
        try {
            fwrite($file, self::scopeHeader());
            self::checked(FFI::load(stream_get_meta_data($file)['uri']));
        } catch (FFI\Exception $error) {
            // A server that starts as root preloads in a child process, where no scope can be made.
            // Then ffi.preload makes it, or each request parses the declarations.
            if (!str_contains($error->getMessage(), 'opcache.preload_user')) {
                throw self::explain($error);
            }
        } finally {
            fclose($file);
        }
    }

    public static function scopeHeader(): string
    {
        $defines = sprintf("#define FFI_SCOPE \"%s\"\n#define FFI_LIB \"%s\"\n", self::SCOPE, self::path());
        return $defines . self::declarations();
    }

    private static function scope(): ?FFI
    {
        try {
            return FFI::scope(self::SCOPE);
        } catch (FFI\Exception) {
            return null;
        }
    }

    private static function declarations(): string
    {
        return file_get_contents(self::ROOT . '/tillhook.h');
    }

    private static function path(): string
    {
        [$packed, $installed] = self::NAMES[PHP_OS_FAMILY] ?? ['libtillhook.so', 'libtillhook.so.1'];
        return getenv('TILLHOOK_LIBRARY', true)
            ?: realpath(self::ROOT . '/native/' . self::platform() . "/$packed")
            ?: $installed;
    }

    private static function platform(): string
    {
        $machine = strtolower(php_uname('m'));
        $machine = ['x86_64' => 'x64', 'amd64' => 'x64', 'aarch64' => 'arm64'][$machine] ?? $machine;
        // Under open_basedir, even asking about the file raises a warning.
        $musl = !ini_get('open_basedir') && is_readable('/proc/self/maps')
            && str_contains(file_get_contents('/proc/self/maps'), '/ld-musl-');
        return strtolower(PHP_OS_FAMILY) . "-$machine" . ($musl ? '-musl' : '');
    }

    private static function packed(): string
    {
        $folder = self::ROOT . '/native';
        return implode(', ', is_dir($folder) ? array_diff(scandir($folder), ['.', '..']) : []) ?: 'none';
    }

    private static function checked(FFI $ffi): FFI
    {
        $found = $ffi->tillhook_abi_version();
        if ($found !== self::ABI_VERSION) {
            throw new ConfigException(
                "the tillhook library has ABI version $found, and this package needs " . self::ABI_VERSION
                . ': set TILLHOOK_LIBRARY to the library of the same release'
            );
        }
        return $ffi;
    }

    private static function requireExtension(): void
    {
        if (!extension_loaded('ffi')) {
            throw new ConfigException(
                "tillhook needs PHP's FFI extension: set extension=ffi in php.ini, or in Docker's PHP images "
                . 'install libffi-dev and run docker-php-ext-install ffi'
            );
        }
    }

    private static function explain(FFI\Exception $error): ConfigException
    {
        $advice = str_contains($error->getMessage(), 'ffi.enable')
            ? 'PHP does not let tillhook use FFI: ' . self::howToEnable()
            : 'cannot load the tillhook library from ' . self::path() . ': set the environment variable '
                . 'TILLHOOK_LIBRARY to the path of the C library, of the same release as this package. '
                . 'This machine is ' . self::platform() . ', and the package has: ' . self::packed();
        return new ConfigException("$advice. PHP says: {$error->getMessage()}", 0, $error);
    }

    private static function howToEnable(): string
    {
        if (PHP_SAPI === 'cli-server') {
            return 'start the development server as php -d ffi.enable=1 -S. For php artisan serve, which '
                . 'does not pass -d on, set ffi.enable=true in ' . (php_ini_loaded_file() ?: 'php.ini');
        }
        return 'in php.ini, set ffi.enable=preload and opcache.preload='
            . realpath(self::ROOT . '/preload.php') . ' (or ffi.enable=true), and restart PHP';
    }
}
