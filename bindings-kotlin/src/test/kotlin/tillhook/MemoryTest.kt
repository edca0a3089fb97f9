package tillhook

import org.junit.jupiter.api.Assertions.assertEquals
import org.junit.jupiter.api.Test
import org.junit.jupiter.api.assertThrows
import tillhook.testing.Callback
import tillhook.testing.Signer
import java.sql.Connection
import java.util.UUID

private val stripe = Verifier(Provider.STRIPE, "secret", VerifierOptions().restore(true).subscriptions(true))

private fun sent(type: String, id: String) =
    Signer(Provider.STRIPE, "secret").callback(Callback().type(type).transactionId(id).userId("Zoë 😀"))

/** A subscription's period is paid, refunded, and restored when that refund fails. */
fun assertRemembers(database: Any) {
    val id = "pi_${UUID.randomUUID()}"
    val heard = ArrayList<String>()

    fun hear(action: String) = Listener.Handler<Connection> { event, _ ->
        heard += event.purchase!!.run { "$action ${transactionId == id} $amount ${goods.single()}" }
    }
    Ledger.of(database).createTable()
    val listener = Listener.of(stripe, database).grant(hear("grant")).revoke(hear("revoke"))

    fun send(type: String) = sent(type, id).run { listener.handle(body, headers).status }
    val types = listOf("invoice.paid", "invoice_payment.paid", "charge.refunded", "refund.failed")
    assertEquals(listOf(200, 200, 200, 500), types.map(::send))
    listener.restore(hear("restore"))
    assertEquals(listOf(200, 200, 200, 200), types.map(::send))
    val purchase = "true 4.99 Good(userId=Zoë 😀, sku=gems, quantity=100)"
    assertEquals(listOf("grant $purchase", "revoke $purchase", "restore $purchase"), heard)
}

class MemoryTest {
    @Test
    fun `a DataSource remembers purchases`() {
        for (url in listOf(sqliteUrl(), serverUrl("postgresql"), serverUrl("mysql"))) {
            poolAt(url).use { assertRemembers(it) }
        }
    }

    @Test
    fun `a store that can only claim is refused`() {
        val event = sent("invoice.paid", "pi_1").run { stripe.verify(body, headers) }
        assertThrows<ConfigException> { Ledger(Ledger.Store { true }).record(event) }
    }

    @Test
    fun `the schema opens with the ledger's table`() {
        val (first, second) = Ledger.schemaSql("mysql")
        assertEquals(Ledger.tableSql("mysql"), first)
        assertEquals("tillhook_payments", second.split(' ')[5])
    }
}
