<?php

declare(strict_types=1);

namespace Tillhook;

use Closure;
use FFI;
use JsonSerializable;
use SensitiveParameter;
use Tillhook\Internal\Handle;
use Tillhook\Internal\Names;
use Tillhook\Internal\Native;
use Tillhook\Internal\Omitted;
use Tillhook\Internal\Parts;

/** An authentic callback. What it does not say is null. */
final class Event implements JsonSerializable
{
    public readonly string $provider;
    /** The provider's own word. */
    public readonly string $type;
    /** One of Kind's constants, or a word that a later release adds. */
    public readonly string $kind;
    public readonly ?string $transactionId;
    public readonly ?string $merchantReference;
    public readonly ?string $userId;
    /** An exact decimal, such as "4.99". */
    public readonly ?string $amount;
    public readonly ?string $currency;
    public readonly ?int $amountMinor;
    /** @var list<Item> */
    public readonly array $items;
    /** @var list<Good> What to hand over. Empty where only your order knows. */
    public readonly array $goods;
    /** Null until a ledger that remembers has decided to grant, revoke or restore. */
    public readonly ?Purchase $purchase;
    /** The provider's time of the event, in Unix seconds. */
    public readonly ?int $occurredAt;
    public readonly bool $isTest;
    public readonly ?Subscription $subscription;
    public readonly ?Reason $reason;
    public readonly ?string $idempotencyKey;

    private ?array $payload = null;
    private ?array $unsigned = null;

    /** @internal Only a Verifier makes an event. The fields are in the core's order. */
    public function __construct(array $fields, private readonly Handle $handle, string $provider)
    {
        foreach (\array_keys($fields, "\xFE", true) as $index) {
            $fields[$index] = null;
        }
        $this->provider = $provider;
        $this->kind = $fields[0];
        $this->type = $fields[1];
        $this->transactionId = $fields[2];
        $this->merchantReference = $fields[3];
        $this->userId = $fields[4];
        $this->amount = $fields[5];
        $this->currency = $fields[6];
        $this->amountMinor = $fields[7] === null ? null : (int) $fields[7];
        $this->occurredAt = $fields[8] === null ? null : (int) $fields[8];
        $this->isTest = (bool) $fields[9];
        $at = 10;
        $this->subscription = $fields[$at++]
            ? new Subscription($fields[$at++], $fields[$at++], $fields[$at++], $fields[$at++], $fields[$at++])
            : null;
        $this->reason = $fields[$at++] ? new Reason($fields[$at++], $fields[$at++]) : null;
        $this->idempotencyKey = $fields[$at++];
        for ($items = []; isset($fields[$at]); $at += 5) {
            $inBundle = $fields[$at + 3] === null ? null : (bool) $fields[$at + 3];
            $items[] = new Item($fields[$at], +$fields[$at + 1], $fields[$at + 2], $inBundle, $fields[$at + 4]);
        }
        $this->items = $items;
        // Reading them then calls __get, so `verify` does not pay for them.
        unset($this->goods, $this->purchase);
    }

    /** @internal */
    public function __get(string $name): mixed
    {
        return match ($name) {
            'goods' => $this->goods = Parts::goods($this->handle),
            'purchase' => Parts::purchase($this->handle),
            // From outside the class, for PHP's own complaint about an unknown or private name.
            default => Closure::bind(static fn (object $event) => $event->$name, null, null)($this),
        };
    }

    /** @internal */
    public function __isset(string $name): bool
    {
        return $name === 'goods' || $name === 'purchase' && Parts::purchase($this->handle) !== null;
    }

    /** Every field that the signature covers. An integer too large for PHP is a string. */
    public function payload(): array
    {
        return $this->payload ??= $this->read('payload');
    }

    /** The fields that arrived outside the signature. Anyone could have written them. */
    public function unsigned(): array
    {
        return $this->unsigned ??= $this->read('unsigned');
    }

    /**
     * Compares the event with what it is given. A null, as from a failed look-up, is a misuse.
     *
     * @param string|int|\Stringable $amount
     * @param string $currency
     * @param string|int|\Stringable $userId
     * @param string|int|\Stringable $merchantReference
     * @throws VerificationException With the code order_mismatch, and the matching rejection.
     */
    public function checkOrder(
        mixed $amount = Omitted::Argument,
        mixed $currency = Omitted::Argument,
        mixed $userId = Omitted::Argument,
        mixed $merchantReference = Omitted::Argument,
    ): void {
        $ffi = Native::$ffi;
        $order = $ffi->new('tillhook_order *');
        Native::check($ffi->tillhook_order_new(FFI::addr($order)));
        try {
            foreach (compact('amount', 'currency', 'userId', 'merchantReference') as $name => $value) {
                if ($value !== Omitted::Argument) {
                    $text = $value === null ? null : Native::exact($name, $value);
                    // A field that cannot be set spoils the order, and the check says why.
                    $ffi->tillhook_order_set($order, Names::snake($name), $text, strlen($text ?? ''));
                }
            }
            Native::check($ffi->tillhook_event_check_order($this->handle->pointer, $order, Native::$error));
        } finally {
            $ffi->tillhook_order_free($order);
        }
    }

    /** The reply that says the event is dealt with. Send it only after the commit. */
    public function accept(?string $action = null): Reply
    {
        Internal\Unchecked::warn($this);
        $action = Native::name($action);
        $packed = Native::$ffi->tillhook_event_accept_packed($this->handle->pointer, $action, Native::$error);
        return Native::packedReply($packed);
    }

    /** The reply that refuses the event, for one of Rejection's reasons. The provider sees the message. */
    public function reject(string $reason, ?string $message = null): Reply
    {
        return $this->reply('tillhook_event_reject', Native::name($reason), $message, strlen($message ?? ''));
    }

    /** The reply that asks the provider to send the event again later. */
    public function retry(): Reply
    {
        return $this->reply('tillhook_event_retry');
    }

    /** The reply to a question that wants data. */
    public function answer(#[SensitiveParameter] array|object $data): Reply
    {
        $json = Native::json($data);
        return $this->reply('tillhook_event_answer', $json, strlen($json));
    }

    public function jsonSerialize(): array
    {
        return $this->__debugInfo() + [
            'payload' => (object) $this->payload(),
            'unsigned' => (object) $this->unsigned(),
        ];
    }

    public function __debugInfo(): array
    {
        $hidden = ['handle' => 0, 'goods' => 0, 'payload' => 0, 'unsigned' => 0];
        return array_diff_key(get_object_vars($this), $hidden) + ['goods' => $this->goods];
    }

    /** @internal */
    public function handle(): Handle
    {
        return $this->handle;
    }

    private function reply(string $function, #[SensitiveParameter] mixed ...$arguments): Reply
    {
        $arguments = [$this->handle->pointer, ...$arguments, Native::$reply, Native::$error];
        return Native::reply(Native::$ffi->$function(...$arguments));
    }

    private function read(string $field): array
    {
        $status = Native::$ffi->tillhook_event_field($this->handle->pointer, $field, Native::$bytes, Native::$error);
        if ($status) {
            throw Native::failure($status);
        }
        // JSON holds no raw NUL, so PHP's own conversion of the pointer reads all of it.
        return \json_decode(Native::$bytes[0]->data, true, 512, \JSON_BIGINT_AS_STRING | \JSON_THROW_ON_ERROR);
    }
}
