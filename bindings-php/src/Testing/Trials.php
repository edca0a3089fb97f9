<?php

declare(strict_types=1);

namespace Tillhook\Testing;

use AssertionError;
use Closure;
use RuntimeException;
use Throwable;
use Tillhook\{Adapter, Event, Ledger, Reject, Rejection, Retry, Statement, Verifier};
use Tillhook\Internal\{Connections, Deferred, Log, Native, Run};

/** The suite of awkward handlers. */
final class Trials
{
    /**
     * Plays them through Ledger::process, on a database that is there for tests.
     *
     * @param callable(): object $connect Gives a new connection each time, as some trials cut theirs.
     * @throws AssertionError With a line for each handler that lost or doubled its goods.
     */
    public static function checkAdapter(callable $connect): void
    {
        $database = Native::name(Connections::adapter($connect())->database());
        Native::check(Native::load()->tillhook_run_trials($database, Native::$word, Native::$run, Native::$error));
        // The trials' payments in doubt are not for an operator to settle.
        [$file, $logger, Log::$default] = [ini_set('error_log', '/dev/null'), Log::$default, null];
        $restoresLog = new Deferred(function () use ($file, $logger): void {
            ini_set('error_log', (string) $file);
            Log::$default = $logger;
        });
        [$namespace, $trials] = [Native::$word[0], new Run(Native::$run[0])];
        for ($report = 'done', $cause = null; ($task = $trials->next($report))[0] !== 'findings';) {
            $adapter = Connections::adapter($connect());
            try {
                $report = match ($task[0]) {
                    'execute' => self::execute($adapter, $task),
                    'deliver' => self::deliver($adapter, new Ledger($adapter, $namespace), ...array_slice($task, 1)),
                    'settle' => "count\0" . (int) (new Ledger($adapter, $namespace))->settle('xsolla', $task[1]),
                };
            } catch (Throwable $error) {
                // Deliveries are meant to fail.
                $cause ??= $task[0] === 'deliver' ? null : $error;
                $report = "failed\x000";
            }
            unset($adapter, $error);
            // An entity manager is full of cycles, which would keep its connection open.
            gc_collect_cycles();
        }
        $restoresLog->run();
        if ($findings = array_slice($task, 1)) {
            throw new AssertionError(implode("\n", ['the adapter failed its trials:', ...$findings]), 0, $cause);
        }
    }

    private static function execute(Adapter $adapter, array $task): string
    {
        // MySQL ends a transaction at these, and PDO's commit then throws.
        if (preg_match('/^(CREATE|DROP) /', $task[1])) {
            return Run::execute($adapter, null, $task);
        }
        $report = 'done';
        $adapter->transaction(function (mixed $transaction = null) use ($adapter, $task, &$report): void {
            $report = Run::execute($adapter, $transaction, $task);
        });
        return $report;
    }

    private static function deliver(Adapter $adapter, Ledger $ledger, string $id, string $again, string ...$all): string
    {
        $sent = (new Signer('xsolla', 'trial'))->callback(transactionId: $id);
        $event = (new Verifier('xsolla', 'trial', grantOn: 'order_paid'))->verify($sent->body, $sent->headers);
        $script = array_chunk($all, 2);
        $handler = function (Event $event, string $action, mixed $transaction) use ($adapter, $again, &$script) {
            [$moves, $script] = [$script, [['run', $again]]];
            return self::play($moves, fn (string $sql) => $adapter->execute($transaction, new Statement($sql)));
        };
        return "count\0" . $ledger->process($event, $handler)->status;
    }

    private static function play(array $moves, Closure $run): ?iterable
    {
        [$lazy, $late] = [null, []];
        foreach ($moves as [$move, $sql]) {
            try {
                match ($move) {
                    'run', 'swallow' => $run($sql),
                    // PHP runs nothing beside a handler. What it has is work that a destructor does.
                    'late' => $late[] = new Deferred(fn () => $run($sql)),
                    'lazy' => $lazy = (fn () => yield $run($sql))(),
                    'throw' => throw new RuntimeException('the trial fails on purpose'),
                    'retry' => throw new Retry(),
                    'reject' => throw new Reject(Rejection::INVALID),
                };
            } catch (Throwable $error) {
                $move === 'swallow' || throw $error;
            }
        }
        return $lazy;
    }
}
