package tillhook

import java.sql.Connection
import java.sql.SQLException
import java.util.concurrent.ConcurrentHashMap
import java.util.function.Consumer

private const val ACTIVE_TRANSACTION = "25001"

/** The thread whose call of the ledger has each connection. */
private val owners = ConcurrentHashMap<Connection, Thread>()

/** The adapter for a connection. */
internal class Jdbc(val connection: Connection, override val database: String = databaseOf(connection)) :
    Adapter<Connection> {
    private val pgjdbc = listOf(connection.javaClass.classLoader, Thread.currentThread().contextClassLoader)
        .takeIf { database == "postgresql" }
        ?.firstNotNullOfOrNull { runCatching { Class.forName("org.postgresql.PGConnection", false, it) }.getOrNull() }
        ?.takeIf(connection::isWrapperFor)

    /** Gives [call] the connection's state, and keeps other threads' ledgers off the connection meanwhile. */
    fun <T> reserve(mayBegin: Boolean, call: (state: String) -> T): T {
        val owner = owners.putIfAbsent(connection, Thread.currentThread())
        try {
            if (owner != null && owner != Thread.currentThread()) return call("taken")
            // JDBC cannot tell whether a connection without auto-commit has work pending.
            return call(if (!connection.autoCommit || (mayBegin && hasBegunBySql())) "open" else "autocommit")
        } finally {
            if (owner == null) owners.remove(connection)
        }
    }

    override fun transaction(work: Consumer<Connection>) {
        connection.autoCommit = false
        try {
            work.accept(connection)
            unnamed(connection::commit)
        } catch (error: Throwable) {
            abandon(error)
            throw error
        }
        connection.autoCommit = true
    }

    override fun execute(tx: Connection, statement: Adapter.Statement): Any = unnamed {
        tx.prepareStatement(statement.sql).use {
            statement.parameters.forEachIndexed { index, value -> it.setString(index + 1, value) }
            if (!statement.reads) return@use if (it.execute()) 0 else it.updateCount
            val rows = it.executeQuery()
            buildList { while (rows.next()) add(rows.getString(1)) }
        }
    }

    /** Auto-commit does not show a BEGIN that was sent as SQL. These probes fail after one. */
    private fun hasBegunBySql() = try {
        when (database) {
            "sqlite" -> listOf("BEGIN", "ROLLBACK").forEach(connection::send)
            "postgresql" -> connection.isReadOnly = connection.isReadOnly
            "mysql" -> connection.send("SET TRANSACTION READ ${if (connection.isReadOnly) "ONLY" else "WRITE"}")
        }
        false
    } catch (error: SQLException) {
        error.sqlState == ACTIVE_TRANSACTION || "within a transaction" in error.message.orEmpty() || throw error
    }

    private fun abandon(error: Throwable) {
        try {
            if (!connection.autoCommit) {
                if (database == "sqlite") connection.reopenSqlite()
                unnamed(connection::rollback)
            }
            connection.autoCommit = true
        } catch (second: SQLException) {
            error.addSuppressed(second)
            // Turning auto-commit on would commit whatever was not rolled back.
            runCatching { connection.close() }
        }
    }

    /** pgJDBC names a statement on its fifth use and COMMIT on its first, and a pooler mixes names up. */
    private fun <T> unnamed(call: () -> T): T {
        val driver = connection.unwrap(pgjdbc ?: return call())
        val before = pgjdbc.getMethod("getPrepareThreshold").invoke(driver)
        val setThreshold = pgjdbc.getMethod("setPrepareThreshold", Int::class.java).apply { invoke(driver, 0) }
        try {
            return call()
        } finally {
            setThreshold.invoke(driver, before)
        }
    }
}

/** Refuses a database that the ledger does not speak. */
@JvmSynthetic
internal fun databaseOf(connection: Connection) =
    connection.metaData.databaseProductName.lowercase().replace("mariadb", "mysql").also(Ledger::tableSql)

@JvmSynthetic
internal fun Connection.send(sql: String) = createStatement().use { it.execute(sql) }

/** Some errors end SQLite's transaction unknown to the driver. If one has, begins another and says so. */
@JvmSynthetic
internal fun Connection.reopenSqlite() = runCatching { send("BEGIN") }.isSuccess
