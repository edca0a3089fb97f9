<?php

declare(strict_types=1);

namespace Tillhook\Internal;

use Closure;
use FFI\CData;
use InvalidArgumentException;
use LogicException;
use PDOException;
use RuntimeException;
use SensitiveParameter;
use Throwable;
use Tillhook\{Action, Adapter, ConfigException, ErrorCode, Event, Reject, Reply, Retry, Statement, Store};
use Tillhook\VerificationException;
use UnexpectedValueException;

/**
 * One call of the ledger: does what the core says, and reports how it went.
 *
 * @internal
 */
final class Run
{
    /** @var list<Throwable> By the numbers under which the core knows them. */
    private array $errors = [];

    /**
     * Takes the pointer over.
     *
     * @param ?Closure(string, mixed): ?Closure $handler For an action and a transaction, gives the call to make.
     */
    public function __construct(
        private CData $pointer,
        private Adapter|Store|null $storage = null,
        private ?Event $event = null,
        #[SensitiveParameter] private ?Closure $handler = null,
        private Log $log = new Log(),
    ) {
    }

    public function __destruct()
    {
        Native::$ffi->tillhook_run_free($this->pointer);
    }

    /** The core's text for a broken rule. */
    public static function advice(string $rule): string
    {
        Native::check(Native::$ffi->tillhook_ledger_advice($rule, Native::$word));
        return Names::respell(Native::$word[0]);
    }

    /** Gives the report on an `execute`. */
    public static function execute(Adapter $adapter, mixed $transaction, #[SensitiveParameter] array $step): string
    {
        $result = $adapter->execute($transaction, new Statement($step[1], array_slice($step, 3), $step[2] === 'rows'));
        if (is_array($result) && $result !== array_filter($result, is_string(...))) {
            throw new LogicException(self::advice('broken_adapter') . ', each row as one string');
        }
        return is_array($result) ? implode("\0", ['rows', ...array_values($result)]) : "count\0$result";
    }

    /** @return list<string> */
    public function next(#[SensitiveParameter] string $report): array
    {
        $packed = Native::$ffi->tillhook_run_next($this->pointer, $report, \strlen($report), Native::$error);
        return Native::fields($packed);
    }

    /** Runs to the end, which is a reply, an action, JSON or a count. */
    public function finish(#[SensitiveParameter] array $first): Reply|string|int
    {
        $end = $this->follow(null, $first);
        // Their traces point back here, and that cycle would keep the connection open.
        $errors = $this->errors;
        $this->errors = [];
        return match ($end[0]) {
            'action', 'text' => $end[1],
            'count' => (int) $end[1],
            'reply' => new Reply(
                (int) $end[1],
                $end[2] === '' ? [] : ['Content-Type' => $end[2]],
                implode("\0", array_slice($end, 3)),
            ),
            'throw' => throw $errors[$end[1]],
            'fail' => throw self::broken($end[1], Names::respell($end[2]), $errors[$end[3] ?? -1] ?? null),
        };
    }

    private static function broken(string $rule, string $message, ?Throwable $cause): Throwable
    {
        return match ($rule) {
            'missing_table' => new ConfigException(
                "$message. Under Laravel, run `php artisan migrate`. Doctrine drops tables that it does not "
                    . 'know, unless it has Tillhook\Doctrine\SchemaFilter',
                0,
                $cause,
            ),
            'may_not_delete', 'needs_memory' => new ConfigException($message, 0, $cause),
            'unclear_claim' => new UnexpectedValueException($message, 0, $cause),
            'misuse' => new InvalidArgumentException($message, 0, $cause),
            default => new LogicException($message, 0, $cause),
        };
    }

    /** Follows instructions up to one that ends the transaction or the call, and gives that. */
    private function follow(mixed $transaction, #[SensitiveParameter] array $step): array
    {
        for (;; $step = $this->next($report)) {
            try {
                $report = match ($step[0]) {
                    'claim' => $this->storage->claim($step[1]) ? "count\x001" : "count\x000",
                    'execute' => self::execute($this->storage, $transaction, $step),
                    'begin' => $this->transact(),
                    'handle' => $this->handle($transaction, $step[1]),
                    'wait' => usleep(1000 * (int) $step[1]) ?? 'done',
                    'log' => $this->log->write($step[1], Names::respell($step[2])) ?? 'done',
                    default => null,
                };
            } catch (Throwable $error) {
                $report = "failed\0" . $this->keep($error);
            }
            if ($report === null) {
                return $step;
            }
        }
    }

    private function transact(): string
    {
        $this->storage->transaction(function (mixed $transaction = null): void {
            if ($this->follow($transaction, $this->next("begun\0unknown"))[0] !== 'commit') {
                throw new RuntimeException('the ledger rolls this transaction back');
            }
        });
        return 'done';
    }

    private function handle(mixed $transaction, string $action): string
    {
        $call = ($this->handler)($action, $transaction);
        if ($call === null) {
            return 'absent';
        }
        [$result, $leak, $json] = [new Result($action === Action::QUESTION), 'if_ended', ''];
        try {
            try {
                $this->storage->superviseHandler($transaction, function () use ($result, $call, &$json): void {
                    $json = $result->finish($call());
                }, $leak, $this->log);
                [$outcome, $rest] = ['returned', [$json]];
            } catch (Reject $no) {
                $message = $no->getMessage() === '' ? [] : [$no->getMessage()];
                $this->event->reject($no->reason); // Throws for a reason that is none.
                [$outcome, $rest] = ['rejected', [$no->reason, ...$message]];
            }
        } catch (Throwable $error) {
            $reply = $error instanceof VerificationException && $error->errorCode === ErrorCode::ORDER_MISMATCH
                ? $error->reply
                : null;
            [$outcome, $rest] = match (true) {
                $error instanceof Retry => ['retry', $error->getMessage() === '' ? [] : [self::text($error)]],
                $reply === null => ['threw', [$this->keep($error)]],
                default => ['mismatch', [self::text($error), $reply->status, implode($reply->headers), $reply->body]],
            };
        }
        return implode("\0", [$outcome, $result->isRunning ? 'seen' : $leak, ...$rest]);
    }

    /** Gives its number, and the codes and messages of it and of the errors that it wraps. */
    private function keep(Throwable $error): string
    {
        for ($fields = [array_push($this->errors, $error) - 1]; $error; $error = $error->getPrevious()) {
            // PDO has the SQLSTATE, and then the driver's own number.
            $codes = $error instanceof PDOException ? array_slice($error->errorInfo ?? [], 0, 2) : [];
            foreach ($codes ?: [$error->getCode()] as $code) {
                array_push($fields, $code, self::text($error));
            }
        }
        return implode("\0", $fields);
    }

    private static function text(Throwable $error): string
    {
        return strtr($error->getMessage(), "\0", ' ');
    }
}
