package tillhook

import com.zaxxer.hikari.HikariDataSource
import org.junit.jupiter.api.Assertions.assertEquals
import org.junit.jupiter.api.Assertions.assertFalse
import org.junit.jupiter.api.Assertions.assertSame
import org.junit.jupiter.api.Assertions.assertTrue
import org.junit.jupiter.api.Test
import org.junit.jupiter.api.assertThrows
import org.postgresql.PGConnection
import tillhook.testing.Callback
import tillhook.testing.checkAdapter
import java.sql.Connection
import java.sql.DriverManager
import java.sql.PreparedStatement
import java.sql.SQLException
import java.util.concurrent.CompletableFuture.completedFuture
import java.util.concurrent.CyclicBarrier
import java.util.concurrent.atomic.AtomicInteger

/** What the ledger does on every database. */
abstract class LedgerTest(url: String) : Shop(url) {
    private val refund = event(Callback().transactionId("7").kind(Kind.REFUNDED))

    private fun actions(vararg events: Event, on: Ledger = ledger) =
        buildList { events.forEach { on.process(it) { _, action -> add(action) } } }

    @Test
    fun `grants and revokes once in each namespace`() {
        assertEquals(listOf("grant", "revoke"), actions(paid, paid, refund, refund))
        assertEquals(listOf("notify", "notify"), actions(refund, paid, on = Ledger(db, "other")))
        assertTrue(db.autoCommit)
    }

    @Test
    fun `a refusal or an error rolls back`() {
        fun after(end: () -> Unit) = ledger.process(paid) { _, _ -> give().also { end() } }
        assertEquals(paid.reject("invalid", "no"), after { throw RejectException("invalid", "no") })
        assertEquals(paid.retry(), after { throw RetryException() })
        assertEquals(400, after { paid.checkOrder(Order().userId("another")) }.status)
        assertThrows<IllegalArgumentException> { after { paid.checkOrder(Order().userId(null).currency("USD")) } }
        assertThrows<StackOverflowError> { after { throw StackOverflowError() } }
        assertThrows<SQLException> { after { db.sql("SELECT * FROM nowhere") } }
        assertThrows<IllegalStateException> { after { db.rollback().also { throw RetryException() } } }
        assertThrows<IllegalArgumentException> { ledger.process(paid) { _, _ -> completedFuture(give()) } }
        assertThrows<IllegalArgumentException> { ledger.process(paid) { event, _ -> event.retry() } }
        assertNothingKept()
    }

    @Test
    fun `a question needs an answer`() {
        val question = event(Callback().type("user_validation"))
        assertEquals(204, ledger.process(question) { _, _ -> true }.status)
        for (nothing in listOf(null, Unit, false)) {
            assertThrows<IllegalArgumentException> { ledger.process(question) { _, _ -> nothing } }
        }
    }

    @Test
    fun `the caller's transaction is neither committed nor discarded`() {
        assertThrows<IllegalStateException> { ledger.record(paid) }
        db.autoCommit = false
        assertEquals("grant", ledger.record(paid))
        assertEquals(1, ledger.adopt(Provider.XSOLLA, listOf("8")))
        assertThrows<IllegalStateException> { actions(paid) }
        assertEquals("duplicate", ledger.record(paid))
        db.rollback()
        db.autoCommit = true
        db.sql("BEGIN")
        give()
        assertThrows<IllegalStateException> { actions(paid) }
        assertEquals(1, rows("goods"))
        db.sql("ROLLBACK")
        assertNothingKept()
    }

    @Test
    fun `a wrapped deadlock is tried again, but not for ever`() {
        var attempts = 0
        val deadlock = RuntimeException(SQLException("deadlock", "40P01"))
        ledger.process(paid) { _, _ -> give().also { if (++attempts < 3) throw deadlock } }
        assertEquals(1, rows("goods"))
        assertEquals(deadlock, assertThrows<RuntimeException> { ledger.process(refund) { _, _ -> throw deadlock } })
    }

    @Test
    fun `an adopted purchase is only revoked`() {
        assertEquals(1, ledger.adopt(Provider.XSOLLA, listOf("7", "7")))
        assertEquals(listOf("notify", "revoke"), actions(paid, refund))
    }

    @Test
    fun `a missing table is explained`() {
        db.sql("DROP TABLE tillhook_ledger")
        assertTrue("createTable" in assertThrows<ConfigException> { actions(paid) }.message!!)
    }

    @Test
    fun `rivals grant each payment once`() {
        val events = (1..25).map { event(Callback().transactionId("$it")) }
        together(4) { own ->
            own.transactionIsolation = isolation
            events.forEach { Ledger(own).process(it) { _, _ -> own.give() } }
        }
        assertEquals(25, rows("goods"))
    }

    protected open val isolation = Connection.TRANSACTION_SERIALIZABLE

    @Test
    fun `twenty duplicates at once are all acknowledged`() {
        val statuses = together(20) { Ledger(it).process(paid) { _, _, tx: Connection -> tx.give() }.status }
        assertEquals(List(20) { 204 }, statuses)
        assertEquals(1, rows("goods"))
    }

    @Test
    fun `the awkward handlers keep the promise`() = checkAdapter { DriverManager.getConnection(url) }

    @Test
    fun `a commit and then an error leave the payment in doubt until it is settled`() {
        val error = assertThrows<IllegalStateException> {
            ledger.process(paid) { _, _ ->
                give().also { db.commit() }
                throw SQLException("deadlock", "40001")
            }
        }
        assertTrue("in doubt" in error.message!!)
        assertEquals(1, logged { assertEquals(paid.retry(), ledger.process(paid) { _, _ -> give() }) }.size)
        assertEquals(listOf(true, false), List(2) { ledger.settle(Provider.XSOLLA, "7") })
        assertEquals(204, ledger.process(paid) { _, _ -> give() }.status)
        assertEquals(1, rows("goods"))
    }

    @Test
    fun `goods committed after a rollback past the fence are not granted again`() {
        assertThrows<IllegalStateException> {
            ledger.process(paid) { _, _ -> db.rollback().also { give() }.also { db.commit() } }
        }
        assertEquals(paid.retry(), ledger.process(paid) { _, _ -> give() })
        assertEquals(1, rows("goods"))
    }

    @Test
    fun `the handler cannot end its transaction, even if it swallows the refusal`() {
        val ends = listOf<Connection.() -> Any>(
            { commit() },
            { rollback() },
            { close() },
            { autoCommit = true },
            { sql("/* done */ commit") },
            { prepareStatement("ROLLBACK") },
            { createStatement().addBatch("BEGIN") },
            { metaData.connection.commit() },
            { unwrap(Connection::class.java).commit() },
            { createStatement().executeQuery("SELECT 1").statement.connection.commit() },
        )
        for (end in ends) {
            assertThrows<IllegalStateException> {
                ledger.process(paid) { _, _, tx: Connection -> tx.give().also { runCatching { tx.end() } } }
            }
            assertNothingKept()
        }
    }

    @Test
    fun `a savepoint undoes the handler's own error`() {
        ledger.process(paid) { _, _, tx: Connection ->
            tx.autoCommit = false
            val savepoint = tx.setSavepoint()
            assertThrows<SQLException> { tx.give().also { tx.sql("SELECT * FROM nowhere") } }
            tx.rollback(savepoint)
            tx.give()
        }
        assertEquals(1, rows("goods"))
    }

    @Test
    fun `a statement that outlives its handler writes nothing`() {
        lateinit var kept: PreparedStatement
        fun keep(end: () -> Unit) = ledger.process(paid) { _, _, tx: Connection ->
            kept = tx.prepareStatement("INSERT INTO goods VALUES (1)")
            end()
        }
        keep { throw RetryException() }
        assertEquals(0, logged { assertThrows<IllegalStateException> { kept.executeUpdate() } }.size)
        keep {}
        assertEquals(1, logged { assertThrows<IllegalStateException> { kept.executeUpdate() } }.size)
        kept.close()
        assertEquals(0, rows("goods"))
    }

    @Test
    fun `check sees that the transaction has ended`() {
        db.autoCommit = false
        ledger.record(paid)
        ledger.check(paid)
        db.rollback()
        assertThrows<IllegalStateException> { ledger.check(paid) }
    }

    @Test
    fun `another thread cannot record in this transaction`() {
        ledger.process(paid) { _, _ ->
            val error = together(1) { assertThrows<IllegalStateException> { Ledger(db).record(refund) } }.single()
            assertTrue("another request" in error.message!!)
        }
        assertEquals(listOf("revoke"), actions(refund))
    }
}

class SqliteTest : LedgerTest(sqliteUrl()) {
    @Test
    fun `a key may be long, and hold any text`() {
        val odd = Ledger(db, "\u0000\\0\\")
        val id = "é\u0000\\".repeat(2000)
        assertEquals(1, odd.adopt(Provider.XSOLLA, listOf(id)))
        assertEquals(
            204,
            odd.process(event(Callback().transactionId(id))) { _, action ->
                check(action == "notify")
            }.status,
        )
        assertThrows<IllegalArgumentException> { odd.adopt(Provider.XSOLLA, listOf("\ud800")) }
    }
}

/** What needs a server. */
abstract class ServerTest(url: String) : LedgerTest(url) {
    @Test
    fun `a pool's connections keep the promise`() = HikariDataSource().use { pool ->
        pool.jdbcUrl = url
        pool.maximumPoolSize = 2
        checkAdapter(pool::getConnection)
    }

    @Test
    fun `the loser of a real deadlock grants once, though it swallows the error`() {
        db.sql("DROP TABLE IF EXISTS wallets")
        db.sql("CREATE TABLE wallets (id INTEGER PRIMARY KEY, gems INTEGER)")
        db.sql("INSERT INTO wallets VALUES (0, 0), (1, 0)")
        val (ids, calls) = List(2) { AtomicInteger() }
        val bothHoldOne = CyclicBarrier(2)
        together(2) { own ->
            val id = ids.getAndIncrement()
            val event = event(Callback().transactionId("1$id"))
            fun deliver() = Ledger(own).process(event) { _, _, tx: Connection ->
                tx.sql("UPDATE wallets SET gems = gems + 1 WHERE id = $id")
                if (calls.incrementAndGet() <= 2) bothHoldOne.await()
                runCatching { tx.sql("UPDATE wallets SET gems = gems + 1 WHERE id = ${1 - id}") }
                runCatching { tx.give() }
            }
            assertEquals(204, runCatching(::deliver).getOrElse { deliver() }.status)
        }
        assertEquals(listOf(3, 2, 2), listOf(calls.get(), rows("goods"), rows("wallets WHERE gems = 2")))
    }

    @Test
    fun `a failure between two claims leaves neither to commit`() {
        DriverManager.getConnection(url).use { rival ->
            rival.autoCommit = false
            Ledger(rival).adopt(Provider.XSOLLA, listOf("7"))
            db.autoCommit = false
            db.sql(if ("mysql" in url) "SET innodb_lock_wait_timeout = 1" else "SET LOCAL lock_timeout = 50")
            assertThrows<SQLException> { ledger.record(paid) }
            runCatching(db::commit)
            rival.rollback()
        }
        assertEquals("grant", ledger.record(paid))
    }
}

class MysqlTest : ServerTest(serverUrl("mysql"))

class PostgresqlTest : ServerTest(serverUrl("postgresql")) {
    @Test
    fun `a user who may not delete grants once`() {
        db.sql("DROP ROLE IF EXISTS clerk; CREATE ROLE clerk LOGIN")
        db.sql("GRANT SELECT, INSERT ON goods, tillhook_ledger TO clerk")
        DriverManager.getConnection(url.replace("user=tillhook", "user=clerk")).use { clerk ->
            repeat(2) { assertEquals(204, Ledger(clerk).process(paid) { _, _ -> clerk.give() }.status) }
        }
        assertEquals(1, rows("goods"))
    }

    @Test
    fun `a swallowed error is not acknowledged`() {
        assertThrows<IllegalStateException> {
            ledger.process(paid) { _, _ -> give().also { runCatching { db.sql("SELECT 1 / 0") } } }
        }
        assertNothingKept()
        db.autoCommit = false
        ledger.record(paid)
        runCatching { db.sql("SELECT 1 / 0") }
        assertThrows<IllegalStateException> { ledger.check(paid) }
    }

    @Test
    fun `no statement of the ledger's gets a name`() {
        repeat(10) { ledger.process(event(Callback())) { _, _ -> if (it == 0) throw RetryException() } }
        assertEquals(0, rows("pg_prepared_statements"))
        assertEquals(5, db.unwrap(PGConnection::class.java).prepareThreshold)
    }

    @Test
    fun `the fenced connection has the driver's interfaces`() {
        ledger.process(paid) { _, _, tx: Connection ->
            assertSame(tx, tx.unwrap(PGConnection::class.java))
            assertFalse((tx as PGConnection).backendPID == 0)
        }
    }
}

class PgbouncerTest : LedgerTest(serverUrl("postgresql", "pgbouncer")) {
    // For the tests' own commits. Every other connection has the driver's default.
    init {
        db.unwrap(PGConnection::class.java).prepareThreshold = 0
    }

    // Another level would stay on the pooler's connection.
    override val isolation = Connection.TRANSACTION_READ_COMMITTED
}
