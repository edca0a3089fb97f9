package tillhook

import com.zaxxer.hikari.HikariDataSource
import org.junit.jupiter.api.Assertions.assertEquals
import org.junit.jupiter.api.Assertions.assertTrue
import org.junit.jupiter.api.Test
import org.junit.jupiter.api.assertThrows
import org.sqlite.SQLiteDataSource
import reactor.core.publisher.Mono
import tillhook.testing.Callback
import tillhook.testing.checkAdapter
import java.util.logging.Level

fun poolAt(url: String, autoCommit: Boolean = true) = HikariDataSource().apply {
    jdbcUrl = url
    isAutoCommit = autoCommit
    maximumPoolSize = 3
}

fun assertOneSays(words: String, lines: List<String>) = assertTrue(words in lines.single(), lines.single())

class ListenerTest : Shop(sqliteUrl()) {
    private val source = PlainPool(SQLiteDataSource().also { it.url = url })
    private val listener = Listener.of(verifier, source)

    private fun Listener<*>.send(values: Callback = Callback()) =
        signer.callback(values.transactionId("7")).run { handle(body, headers) }.status

    @Test
    fun `a DataSource passes the suite without Spring`() {
        for (url in listOf(url, serverUrl("postgresql"), serverUrl("mysql"))) {
            poolAt(url, autoCommit = false).use { pool -> PlainPool(pool).let { checkAdapter { it } } }
        }
    }

    @Test
    fun `each action reaches its handler once in each namespace`() {
        val seen = ArrayList<String>()
        listener.grant { _, _ -> seen += "grant" }.revoke { _, _ -> seen += "revoke" }
            .notify { _, _ -> seen += "notify" }
        for (kind in listOf("paid", "paid", "refunded")) assertEquals(204, listener.send(Callback().kind(kind)))
        listener.namespace("other").send(Callback().kind("refunded"))
        assertEquals(listOf("grant", "revoke", "notify"), seen)
    }

    @Test
    fun `only news is acknowledged without a handler`() {
        listener.question("user_search") { _, _ -> true }
        for (values in listOf(Callback(), Callback().type("user_validation"))) {
            assertOneSays("no handler", logged { assertEquals(500, listener.send(values)) })
        }
        assertNothingKept()
        assertEquals(204, listener.send(Callback().kind("refunded")))
    }

    @Test
    fun `a failure is logged and gets the retry reply`() {
        listener.grant { _, tx -> Mono.fromCallable { tx.give() } }
        assertOneSays("before doing its work", logged { assertEquals(500, listener.send()) })
        assertNothingKept()
    }

    @Test
    fun `a refusal is logged and gets its reply`() {
        listener.grant { _, _ -> throw RejectException(Rejection.UNKNOWN_USER) }
        assertOneSays("unknown_user", logged(Level.WARNING) { assertEquals(400, listener.send()) })
        val endless = ByteArray(verifier.maxBody + 100).inputStream()
        assertOneSays("too_large", logged(Level.WARNING) { listener.handle(endless) })
        assertEquals(99, endless.available())
    }

    @Test
    fun `an empty address is a Unix socket, and a missing one is not`() {
        val options = VerifierOptions().grantOn("order_paid")
            .allowedAddresses(listOf("192.0.2.1")).trustedProxies(listOf("unix"))
        val local = Listener.of(Verifier(Provider.XSOLLA, "secret", options), source).grant { _, tx -> tx.give() }
        val sent = signer.callback()
        val headers = sent.headers + ("X-Forwarded-For" to "192.0.2.1")
        assertThrows<IllegalArgumentException> { local.handle(sent.body, headers) }
        assertEquals(204, local.handle(sent.body, headers, remoteAddr = "").status)
    }

    @Test
    fun `what cannot work is refused at set-up`() {
        assertTrue(db.javaClass.name in assertThrows<ConfigException> { Listener.of(verifier, db) }.message!!)
        assertThrows<ConfigException> { listener.grant { _, _ -> }.grant { _, _ -> } }
    }

    @Test
    fun `a database that is down at set-up is only a failure`() {
        val down = SQLiteDataSource().also { it.url = url.replace(".sqlite3", "/missing") }
        assertOneSays("handling failed", logged { assertEquals(500, Listener.of(verifier, down).send()) })
    }
}
