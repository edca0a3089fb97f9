<?php

declare(strict_types=1);

namespace Tillhook\Psr15;

use Psr\Http\Message\{ResponseFactoryInterface, ResponseInterface, ServerRequestInterface};
use Psr\Http\Server\RequestHandlerInterface;
use SensitiveParameter;
use Tillhook\Listener;

/** A listener as a PSR-15 request handler. */
final class RequestHandler implements RequestHandlerInterface
{
    public function __construct(private readonly Listener $listener, private readonly ResponseFactoryInterface $factory)
    {
    }

    public function handle(#[SensitiveParameter] ServerRequestInterface $request): ResponseInterface
    {
        $reply = $this->listener->handlePsr7($request);
        $response = $this->factory->createResponse($reply->status);
        foreach ($reply->headers as $name => $value) {
            $response = $response->withHeader($name, $value);
        }
        $response->getBody()->write($reply->body);
        return $response;
    }
}
