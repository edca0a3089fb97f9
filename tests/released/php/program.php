<?php

// A program on the PHP package of 0.1.0.

declare(strict_types=1);

use Nyholm\Psr7\ServerRequest;
use Tillhook\{Action, ConfigException, ErrorCode, Event, Item, Kind, Ledger, Provider, Reason, Reject};
use Tillhook\{Rejection, Reply, Retry, Store, Subscription, VerificationException, Verifier};
use Tillhook\Testing\{SignedRequest, Signer};
use Tillhook\Xsolla\{Token, TokenException, TokenRequest};

require 'vendor/autoload.php';
require 'Nyholm/Psr7/autoload.php';

const NOW = 1_700_000_000;

set_error_handler(fn (int $level, string $text) => throw new ErrorException($text, 0, $level));

function same(mixed $found, mixed $wanted): void
{
    if ($found !== $wanted) {
        throw new AssertionError(var_export($found, true) . ' is not ' . var_export($wanted, true));
    }
}

function has(object $object, string $class, mixed ...$fields): void
{
    same($object instanceof $class, true);
    foreach ($fields as $name => $value) {
        same($object->$name, $value);
    }
}

function thrown(string $class, callable $call): Throwable
{
    try {
        $call();
    } catch (Throwable $error) {
        return $error instanceof $class ? $error : throw $error;
    }
    throw new AssertionError("no $class");
}

function refused(Verifier $verifier, SignedRequest $sent, mixed ...$context): VerificationException
{
    return thrown(VerificationException::class, fn () => $verifier->verify($sent->body, $sent->headers, ...$context));
}

$words = [
    Provider::class => 'xsolla playerio spil carry1st tebex paymentwall stripe',
    Kind::class => 'paid partially_paid pending failed refunded partially_refunded charged_back disputed '
        . 'subscription_created subscription_updated subscription_canceled question other',
    Action::class => 'grant revoke notify duplicate question',
    Rejection::class => 'unknown_user wrong_amount wrong_order invalid',
    ErrorCode::class => 'too_large missing_signature bad_signature untrusted_address malformed stale '
        . 'test_event order_mismatch',
];
foreach ($words as $class => $text) {
    foreach (explode(' ', $text) as $word) {
        same(constant("$class::" . strtoupper($word)), $word);
    }
}

// Verifying.
$signer = new Signer(provider: 'xsolla', secret: 's');
$verifier = new Verifier(provider: 'xsolla', secret: 's', grantOn: 'order_paid', acceptTest: true);
$event = function (mixed ...$values) use ($signer, $verifier): Event {
    $sent = $signer->callback(...$values);
    return $verifier->verify($sent->body, $sent->headers);
};
$strict = new Verifier(
    'xsolla',
    ['new', 's'],
    grantOn: 'order_paid',
    acceptTest: true,
    allowedAddresses: ['published', '192.0.2.0/24'],
    trustedProxies: ['10.0.0.1'],
    retryUnverified: true,
    maxBody: 4096,
);
has($strict, Verifier::class, provider: 'xsolla', maxBody: 4096);
$items = [['sku' => 'sword', 'quantity' => 2]];
$sent = $signer->callback(
    kind: 'paid',
    type: null,
    transactionId: 7,
    merchantReference: 'order-7',
    userId: 'ada',
    amount: '19.99',
    currency: 'EUR',
    items: $items,
    isTest: true,
    now: NOW,
);
has($sent, SignedRequest::class, method: 'POST', query: '');
same($signer->callback('paid', null, '7', 'order-7', 'ada', '19.99', 'EUR', $items, true, NOW)->body, $sent->body);
$headers = $sent->headers + ['X-Forwarded-For' => ['192.0.2.1']];
$paid = $strict->verify(body: $sent->body, headers: $headers, query: '', remoteAddr: '10.0.0.1', now: NOW);
has($paid, Event::class, provider: 'xsolla', type: 'order_paid', kind: 'paid', transactionId: '7');
has($paid, Event::class, merchantReference: 'order-7', userId: 'ada', amount: '19.99', currency: 'EUR');
has($paid, JsonSerializable::class, amountMinor: 1999, isTest: true, subscription: null, reason: null);
same($paid->idempotencyKey, 'xsolla/test/7/order_paid/paid');
has($paid->items[0], Item::class, sku: 'sword', quantity: 2, type: 'virtual_good', inBundle: null);
same([$paid->payload()['order']['id'], $paid->unsigned()], [7, []]);
same([$paid->jsonSerialize()['transactionId'], json_decode(json_encode($paid))->payload->order->id], ['7', 7]);
has($event(kind: 'refunded')->reason, Reason::class, code: '9', text: 'Cancellation by the user request');
$plan = $event(kind: 'subscription_created', transactionId: 7, now: NOW)->subscription;
has($plan, Subscription::class, id: '7', planId: 'gems', nextChargeAt: '2023-11-14T22:13:20+00:00', endsAt: null);
same($strict->verify($sent->body, new ArrayIterator($headers), '', '10.0.0.1', NOW)->kind, 'paid');

foreach (['{"notification_type":"new"}', ['notification_type' => 'new']] as $payload) {
    $signature = $signer->sign(payload: $payload, now: NOW)->headers['Authorization'];
    same($signature, 'Signature 450b893d98aba8d8eeb65a7f69dada5feba1ff7c');
}
foreach (['playerio', 'spil', 'carry1st', 'tebex', 'paymentwall', 'stripe'] as $provider) {
    $each = (new Signer($provider, 'a:b'))->callback();
    $read = (new Verifier($provider, 'a:b'))->verify($each->body, $each->headers, $each->query);
    same([$read->kind, $read->userId, $read->accept()->status], ['paid', 'player-1', 200]);
}
$_SERVER['QUERY_STRING'] = (new Signer('paymentwall', ['s'], signVersion: 1))->callback()->query . '&x=1';
same((new Verifier('paymentwall', 's', signVersion: 1))->verifyGlobals(now: NOW)->unsigned()['x'], '1');
$request = new ServerRequest('POST', '/', $headers, $sent->body, '1.1', ['REMOTE_ADDR' => '10.0.0.1']);
same($strict->verifyPsr7(request: $request, now: NOW)->transactionId, '7');

$paid->checkOrder(amount: '19.990', currency: 'eur', userId: 'ada', merchantReference: 'order-7');
$paid->checkOrder('19.99', 'EUR', 'ada', 'order-7');
has($paid->accept(), Reply::class, status: 204, body: '');
same([$paid->accept(action: 'grant')->status, $paid->retry()->status], [204, 500]);
$no = $paid->reject(reason: 'unknown_user', message: 'who');
same([$no->status, $no->headers['Content-Type']], [400, 'application/json']);
same(json_decode($no->body, true), ['error' => ['code' => 'INVALID_USER', 'message' => 'who']]);
ob_start();
$no->send();
same([ob_get_clean(), http_response_code()], [$no->body, 400]);
foreach ([['user' => ['id' => 'ada']], (object) ['user' => ['id' => 'ada']]] as $data) {
    has($event(type: 'user_search')->answer(data: $data), Reply::class, status: 200, body: '{"user":{"id":"ada"}}');
}

$forged = (new Signer('xsolla', 'a guess'))->callback();
$old = (new Signer('stripe', 's'))->callback(now: NOW);
(new Verifier('stripe', 's', maxAge: 600))->verify($old->body, $old->headers, now: NOW + 500);
$errors = [
    'too_large' => refused($strict, $signer->sign(str_repeat(' ', 5000)), remoteAddr: '192.0.2.1'),
    'missing_signature' => thrown(VerificationException::class, fn () => $verifier->verify($sent->body)),
    'bad_signature' => refused($verifier, $forged),
    'untrusted_address' => refused($strict, $sent, remoteAddr: '198.51.100.1'),
    'malformed' => refused($verifier, $signer->sign('[')),
    'stale' => refused(new Verifier('stripe', 's'), $old, now: NOW + 500),
    'test_event' => refused(new Verifier('xsolla', 's', grantOn: 'payment'), $sent),
    'order_mismatch' => thrown(VerificationException::class, fn () => $paid->checkOrder(userId: 5)),
];
foreach ($errors as $code => $error) {
    has($error, RuntimeException::class, errorCode: $code);
}
same($errors['bad_signature']->reply->status, 400);
same(refused($strict, $forged, remoteAddr: '192.0.2.1')->reply->status, 500);
has(thrown(ConfigException::class, fn () => new Verifier('spil')), RuntimeException::class);
thrown(ConfigException::class, fn () => new Verifier('spil', 's', noSuchOption: 1));
thrown(InvalidArgumentException::class, fn () => $paid->answer([]));
thrown(InvalidArgumentException::class, fn () => $paid->checkOrder(userId: null));
thrown(TypeError::class, fn () => $paid->checkOrder(amount: 19.99, currency: 'EUR'));

// The ledger.
$db = new PDO('sqlite::memory:');
$db->exec('CREATE TABLE goods (payment)');
$ledger = new Ledger(connection: $db, namespace: 'eu');
$handle = function (Event $event, string $action) use ($db): void {
    $db->prepare('INSERT INTO goods VALUES (?)')->execute(["$action $event->transactionId"]);
};
$failing = fn (Throwable $error) => fn (Event $event, string $action) => [$handle($event, $action), throw $error];
$paid = $event(transactionId: 3);
thrown(ConfigException::class, fn () => $ledger->process($paid, $handle));
$ledger->createTable();
foreach (['sqlite', 'postgresql', 'mysql'] as $database) {
    same(str_contains(Ledger::tableSql(database: $database), 'tillhook_ledger'), true);
}
same($ledger->adopt(provider: 'xsolla', transactionIds: new ArrayIterator(['1', 2, 1])), 2);
$reject = new Reject(reason: 'unknown_user', message: 'who');
has($reject, Exception::class, reason: 'unknown_user');
same($ledger->process($paid, $failing($reject))->body, $no->body);
same($ledger->process($paid, $failing(new Reject('invalid')))->status, 400);
same($ledger->process($paid, $failing(new Retry()))->status, 500);
same($ledger->process($paid, fn (Event $event) => $event->checkOrder(userId: 'eve'))->status, 400);
thrown(RangeException::class, fn () => $ledger->process($paid, $failing(new RangeException())));
foreach ([$paid, $paid, $event(transactionId: 1), $event(transactionId: 2, kind: 'refunded')] as $each) {
    same($ledger->process(event: $each, handler: $handle)->status, 204);
}
same($db->query('SELECT * FROM goods')->fetchAll(PDO::FETCH_COLUMN), ['grant 3', 'notify 1', 'revoke 2']);
same($ledger->process($event(type: 'user_validation'), fn () => true)->status, 204);
same($ledger->process($event(type: 'get_pincode'), fn () => ['pin_code' => 'A'])->status, 200);
thrown(LogicException::class, fn () => $ledger->record($paid));
$db->beginTransaction();
same([$ledger->record(event: $paid), (new Ledger($db))->record($paid)], ['duplicate', 'grant']);
$db->rollBack();

$store = new class implements Store {
    private array $keys = ['eu/xsolla/live/9/order_paid/paid' => true, 'eu/xsolla/live/9/first' => true];

    public function claim(string $key): bool
    {
        return !isset($this->keys[$key]) && $this->keys[$key] = true;
    }
};
$own = new Ledger($store, 'eu');
same($own->record($event(transactionId: 9)), 'duplicate');
same($own->record($event(transactionId: 9, kind: 'refunded')), 'revoke');
same($own->adopt('xsolla', [9, 10]), 1);

// The checkout token.
$payload = ['settings' => ['project_id' => 1], 'user' => ['id' => ['value' => 'ada']]];
$request = new TokenRequest(merchantId: 7300, apiKey: 'key', payload: $payload);
same($request->url, 'https://api.xsolla.com/merchant/v2/merchants/7300/token');
same((new TokenRequest('7300', 'key', (object) $payload))->url, $request->url);
same([$request->headers()['Authorization'], json_decode($request->body, true)], ['Basic NzMwMDprZXk=', $payload]);
$url = 'https://secure.xsolla.com/paystation4/?token=t';
has($request->readResponse(status: 200, body: '{"token":"t"}'), Token::class, token: 't', url: $url);
has(new Token(token: 't', url: $url), Token::class, token: 't', url: $url);
$body = '{"message":"no","request_id":"r","extended_message":{"property_errors":{"a":["b"]}}}';
$error = thrown(TokenException::class, fn () => $request->readResponse(422, $body));
has($error, RuntimeException::class, status: 422, xsollaMessage: 'no', requestId: 'r', fieldErrors: ['a' => ['b']]);

echo "ok\n";
