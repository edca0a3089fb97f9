<?php

declare(strict_types=1);

namespace Tillhook\Internal;

use CallbackFilterIterator;
use Closure;
use Fiber;
use Generator;
use InvalidArgumentException;
use JsonSerializable;
use OuterIterator;
use Psr\Http\Message\ResponseInterface;
use ReflectionReference;
use SensitiveParameter;
use stdClass;
use Symfony\Component\HttpFoundation\Response;
use Throwable;
use Tillhook\Reply;
use Traversable;
use TypeError;

/**
 * Looks through what a handler returned for work that is not done.
 *
 * @internal
 */
final class Result
{
    /** Work goes on that could not be waited for, and may write after the transaction. */
    public bool $isRunning = false;
    private ?Throwable $failure = null;
    private array $seen = [];

    /** An answer is written as JSON, and any other result is ignored. */
    public function __construct(private readonly bool $isAnswer)
    {
    }

    /** Waits for every promise, even after one has failed, and then throws unless all is done. */
    public function finish(#[SensitiveParameter] mixed $result): string
    {
        $status = $result instanceof Response || $result instanceof ResponseInterface ? $result->getStatusCode() : 0;
        if ($result instanceof Reply || $result instanceof Throwable || $status >= 400) {
            throw new InvalidArgumentException(Run::advice('returned_refusal'));
        }
        $this->visit($result);
        [$failure, $this->failure, $this->seen] = [$this->failure, null, []];
        return $failure ? throw $failure : Native::json($this->isAnswer ? $result : null);
    }

    private function visit(#[SensitiveParameter] mixed $value): void
    {
        if (is_array($value)) {
            foreach ($value as $key => $each) {
                $reference = is_array($each) ? ReflectionReference::fromArrayElement($value, $key) : null;
                if (!$reference || $this->isNew($reference->getId(), $reference)) {
                    $this->visit($each);
                }
            }
        } elseif (is_object($value) && $this->isNew(spl_object_id($value), $value)) {
            try {
                $this->visit($this->contents($value));
            } catch (Throwable $error) {
                $this->failure ??= $error;
            }
        }
    }

    /** Keeps `$owner`, so that its id is not used again. */
    private function isNew(int|string $id, object $owner): bool
    {
        return !isset($this->seen[$id]) && $this->seen[$id] = $owner;
    }

    private function contents(#[SensitiveParameter] object $value): mixed
    {
        if ($value instanceof Fiber) {
            $this->isRunning = $this->isRunning || $value->isSuspended();
            return $value->isTerminated() ? $value->getReturn() : throw self::lazy($value);
        }
        if (method_exists($value, 'then') || method_exists($value, 'await') || $value instanceof \Amp\Promise) {
            $this->visit($this->await($value));
            return $this->isAnswer ? throw self::lazy($value) : null;
        }
        return match (true) {
            $value instanceof Closure, $value instanceof Generator => throw self::lazy($value),
            // Writing it as JSON runs it, once.
            $this->isAnswer && $value instanceof JsonSerializable => null,
            // The second is a query builder, which has not been run.
            $value instanceof CallbackFilterIterator, method_exists($value, 'getSQL') => throw self::lazy($value),
            $value instanceof OuterIterator => [(array) $value, $value->getInnerIterator()],
            // A lazy collection holds a closure or a generator. To iterate would be to run it.
            $value instanceof Traversable, $value instanceof stdClass => (array) $value,
            default => null,
        };
    }

    private function await(#[SensitiveParameter] object $promise): mixed
    {
        if ($promise instanceof \Amp\Promise) {
            return \Amp\Promise\wait($promise);
        }
        foreach (['await', 'wait'] as $method) {
            if (method_exists($promise, $method)) {
                return $promise->$method();
            }
        }
        if ($promise instanceof \React\Promise\PromiseInterface && function_exists('React\Async\await')) {
            return \React\Async\await($promise);
        }
        // One that has settled says so at once.
        $outcome = null;
        $promise->then(function (mixed $value) use (&$outcome): void {
            $outcome = fn () => $value;
        }, function (mixed $error) use (&$outcome): void {
            $outcome = fn () => throw $error instanceof Throwable ? $error : new \Exception('a promise was rejected');
        });
        $this->isRunning = $this->isRunning || !$outcome;
        return $outcome ? $outcome() : throw self::lazy($promise);
    }

    private static function lazy(#[SensitiveParameter] object $value): TypeError
    {
        return new TypeError(Run::advice('lazy_result') . '. Its result is or holds a ' . get_debug_type($value));
    }
}
