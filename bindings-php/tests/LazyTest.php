<?php

declare(strict_types=1);

namespace Tillhook\Tests;

use ArrayIterator;
use ArrayObject;
use CallbackFilterIterator;
use Fiber;
use GuzzleHttp\Promise\Create;
use Illuminate\Support\{Collection, LazyCollection};
use LimitIterator;
use React\Promise\Deferred;
use TypeError;

/** What a handler returns before its work is done. */
final class LazyTest extends DatabaseCase
{
    public static function setUpBeforeClass(): void
    {
        foreach (['GuzzleHttp/Promise', 'React/Promise', 'Amp', 'Illuminate/Collections'] as $library) {
            require_once "$library/autoload.php";
        }
        // Debian's autoloader leaves these out.
        require_once 'Amp/functions.php';
        require_once 'Amp/Internal/functions.php';
    }

    public function testLazyValuesAreRefusedUnrun(): void
    {
        $work = fn () => throw new \Exception('it was run');
        $values = [
            $work,
            (fn () => yield $work())(),
            new Fiber($work),
            LazyCollection::make([1])->map($work),
            new CallbackFilterIterator(new ArrayIterator([1]), $work),
            new LimitIterator((fn () => yield $work())()),
            new class {
                public function getSQL(): string
                {
                    return 'INSERT INTO goods VALUES (1, 100)';
                }
            },
        ];
        foreach ($values as $it) {
            foreach ([$it, [1, ['a' => $it]], (object) [$it], new ArrayObject([$it]), new Collection([$it])] as $all) {
                $error = self::assertThrows('before doing its work', fn () => $this->process(fn () => $all));
                self::assertInstanceOf(TypeError::class, $error);
            }
        }
        $this->assertStored(0, 0);
    }

    public function testHarmlessResultsPass(): void
    {
        $circle = ['object' => new \stdClass()];
        $circle['object']->self = $circle['object'];
        $circle['array'] = &$circle;
        $entity = new class (fn () => 1) {
            public function __construct(public \Closure $onChange)
            {
            }
        };
        $results = fn () => [$this->give(), $this->db->query('SELECT 1'), new Collection([$entity]), $circle];
        self::assertSame(204, $this->process($results));
        $this->assertStored(2, 1);
    }

    public function testALazyAnswerIsWrittenOnce(): void
    {
        $answer = ['pin_code' => 'K', 'counts' => LazyCollection::make([1])->map($this->give(...))];
        $reply = $this->ledger->process(self::event(type: 'get_pincode'), fn () => $answer);
        self::assertSame('{"pin_code":"K","counts":[1]}', $reply->body);
        $this->assertStored(0, 1);
    }

    public function testPromisesAreWaitedForInsideTheTransaction(): void
    {
        $promises = fn () => [
            Create::promiseFor(1)->then($this->give(...)),
            \React\Promise\resolve(2)->then($this->give(...)),
            \Amp\call(fn () => $this->give(yield new \Amp\Delayed(1, 3))),
        ];
        $no = new \Exception('no');
        foreach ([Create::rejectionFor($no), \React\Promise\reject($no), new \Amp\Failure($no)] as $failed) {
            self::assertSame($no, self::assertThrows('no', fn () => $this->process(fn () => [$failed, $promises()])));
            \Amp\Loop::run();
            $this->assertStored(0, 0);
        }
        self::assertSame(204, $this->process($promises));
        $this->assertStored(2, 3);
    }

    public function testWorkThatCannotBeWaitedForPutsThePaymentInDoubt(): void
    {
        $fiber = new Fiber(fn () => $this->give(Fiber::suspend()));
        $deferred = new Deferred();
        $handlers = [1 => fn () => $fiber->start() ?? $fiber, fn () => $deferred->promise()->then($this->give(...))];
        foreach ($handlers as $id => $handler) {
            self::assertThrows('in doubt', fn () => $this->process($handler, "$id"));
            $id === 1 ? $fiber->resume(1) : $deferred->resolve(2);
            self::assertSame(500, $this->process(fn () => $this->give(3), "$id"));
        }
        $this->assertStored(6, 2);
    }

    private function process(callable $handler, string $id = '1'): int
    {
        return $this->ledger->process(self::event($id), $handler)->status;
    }
}
