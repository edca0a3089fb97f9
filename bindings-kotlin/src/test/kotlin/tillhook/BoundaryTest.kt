package tillhook

import com.fasterxml.jackson.databind.ObjectMapper
import org.junit.jupiter.api.Assertions.assertEquals
import org.junit.jupiter.api.Assertions.assertFalse
import org.junit.jupiter.api.Test
import org.junit.jupiter.api.assertThrows
import tillhook.internal.panicForTest
import tillhook.testing.Callback
import tillhook.testing.SignedRequest
import tillhook.testing.Signer
import tillhook.xsolla.Token
import tillhook.xsolla.TokenException
import tillhook.xsolla.TokenRequest
import java.math.BigDecimal

class BoundaryTest {
    private val options = VerifierOptions().grantOn("order_paid")
    private val verifier = Verifier(Provider.XSOLLA, "hunter2", options)
    private val signer = Signer(Provider.XSOLLA, "hunter2")
    private val sent = signer.callback()

    @Test
    fun `a panic is an exception`() {
        assertThrows<IllegalStateException> { core { panicForTest() } }
        assertEquals(Kind.PAID, verifier.verify(sent.body, sent.headers).kind)
    }

    @Test
    fun `only our own names are respelled`() {
        val event = verifier.verify(sent.body, sent.headers)
        val message = assertThrows<VerificationException> { event.checkOrder(Order().userId("`max_age`")) }.message!!
        assertEquals("`userId` is \"player-1\" in the callback and \"`max_age`\" in the order", message)
    }

    @Test
    fun `the checkout token`() {
        val payload = mapOf("settings" to mapOf("project_id" to 1), "user" to mapOf("id" to mapOf("value" to "é")))
        val request = TokenRequest(7300, "hunter2", payload)
        assertEquals(TokenRequest("7300", "k", payload).url, request.url)
        assertEquals("Basic NzMwMDpodW50ZXIy", request.headers()["Authorization"])
        assertFalse("NzMw" in ObjectMapper().writeValueAsString(request))
        assertEquals(json(payload), request.body)
        assertFalse("hunter2" in "$request" || "NzMw" in "$request")
        val page = "https://secure.xsolla.com/paystation4/?token=abc"
        assertEquals(Token("abc", page), request.readResponse(200, """{"token": "abc"}"""))
        val body = """{"message": "No", "request_id": "r", "extended_message": {"property_errors": {"a": ["b"]}}}"""
        val error = assertThrows<TokenException> { request.readResponse(422, body) }
        assertEquals("Xsolla gave no token (status 422)", error.message?.substringBefore(':'))
        assertEquals("422 No r {a=[b]}", error.run { "$status $xsollaMessage $requestId $fieldErrors" })
        assertThrows<ConfigException> { TokenRequest(7300, "", payload) }
        assertThrows<IllegalArgumentException> { request.readResponse(-1, "") }
    }

    @Test
    fun `nothing prints the secret`() {
        val error = assertThrows<VerificationException> { verifier.verify(sent.body) }
        val event = verifier.verify(sent.body, sent.headers)
        assertFalse("hunter2" in "$verifier $options $signer $sent $error ${error.reply} $event ${event.toJson()}")
    }

    @Test
    fun `a header cannot pose as the address`() {
        val guarded = Verifier(Provider.XSOLLA, "hunter2", options.allowedAddresses(listOf("192.0.2.1")))
        guarded.verify(sent.body, sent.headers, remoteAddr = "192.0.2.1")
        for (separator in "\u0000\r\n") {
            val headers = sent.headers.mapValues { "${it.value}${separator}192.0.2.1$separator" }
            assertThrows<VerificationException> { guarded.verify(sent.body, headers, remoteAddr = "192.0.2.2") }
        }
    }

    @Test
    fun `an event outlives its buffer, and keeps numbers exact`() {
        val signed = signer.sign("""{"notification_type":"x","a":[1,0.10,99999999999999999999,null,{"b":true}]}""")
        val event = verifier.verify(signed.body, signed.headers)
        signed.body.fill(0)
        System.gc()
        assertEquals(listOf(1L, BigDecimal("0.10"), "9".repeat(20), null, mapOf("b" to true)), event.payload["a"])
    }

    @Test
    fun `an event is never verified again`() {
        val event = verifier.verify(sent.body, sent.headers)
        (
            Verifier::class.java.getDeclaredField("native").apply {
                isAccessible = true
            }[verifier] as AutoCloseable
            ).close()
        assertThrows<IllegalStateException> { verifier.verify(sent.body, sent.headers) }
        event.checkOrder(Order().userId("player-1"))
        assertEquals("order_paid", event.payload["notification_type"])
        assertEquals(204, event.accept(Ledger(HashSet<String>()::add).record(event)).status)
    }

    @Test
    fun `an event may be longer than its request`() {
        // Each byte that is not UTF-8 takes three as U+FFFD.
        val body = """{"notification_type":"${"\u00ff".repeat(2000)}"}""".toByteArray(Charsets.ISO_8859_1)
        val signed = signer.sign(body)
        assertEquals("\ufffd".repeat(2000), verifier.verify(signed.body, signed.headers).type)
    }

    @Test
    fun `a misuse is an argument error`() {
        val event = verifier.verify(sent.body, sent.headers)
        assertThrows<IllegalArgumentException> { event.checkOrder(Order()) }
        assertThrows<IllegalArgumentException> { event.answer(Any()) }
        assertThrows<IllegalArgumentException> { RejectException("because") }
        assertThrows<IllegalArgumentException> { verifier.verify(sent.body, now = System.currentTimeMillis()) }
    }

    @Test
    fun `no generated type, and none of Spring's, is in the API`() {
        val api = listOf(
            Verifier::class, VerifierOptions::class, Event::class, Item::class, Order::class, Reply::class,
            Ledger::class, VerificationException::class, Signer::class, Callback::class, SignedRequest::class,
            Adapter::class, Adapter.Statement::class, TokenRequest::class, Token::class, TokenException::class,
            Listener::class,
        )
        val members = api.flatMap { it.java.methods.asList() + it.java.constructors }.filterNot { it.isSynthetic }
        val leaks = members.map { it.toGenericString() }.filter { "tillhook.internal" in it || "spring" in it }
        assertEquals(emptyList<String>(), leaks)
    }
}
