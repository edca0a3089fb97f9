@file:JvmSynthetic

package tillhook

import tillhook.spring.SpringAdapter
import java.sql.Connection
import java.sql.SQLException
import java.util.function.Consumer
import javax.sql.DataSource

/** Nothing in `tillhook.spring` may be touched without this. No public signature names a type of Spring's. */
internal val hasSpring = runCatching { Class.forName("org.springframework.jdbc.datasource.ConnectionHolder") }.isSuccess

/** An adapter that borrows a connection for each transaction. */
internal interface Pool : Adapter<Connection> {
    /** The connection of a transaction that the framework has open on this thread. */
    val current: Connection? get() = null

    /** Whether a handler's work on another thread gets another connection, where it commits by itself. */
    val isThreadBound: Boolean get() = false

    /** Calls the handler of [event], which should write through [fenced] alone. */
    fun <T> watch(event: Event, fenced: Connection, handler: () -> T): T = handler()

    override fun execute(tx: Connection, statement: Adapter.Statement) = Jdbc(tx, database).execute(tx, statement)
}

internal class PlainPool(private val source: DataSource) : Pool {
    override val database by lazy { source.connection.use(::databaseOf) }

    override fun transaction(work: Consumer<Connection>) = source.connection.use { connection ->
        val autoCommit = connection.autoCommit
        try {
            Jdbc(connection, database).transaction(work)
        } finally {
            // Not every pool puts its setting back.
            if (!autoCommit) runCatching { connection.autoCommit = false }
        }
    }
}

internal fun poolOf(database: Any): Pool {
    val pool = (if (hasSpring) SpringAdapter.of(database) else (database as? DataSource)?.let(::PlainPool))
        ?: throw ConfigException(
            "tillhook cannot run transactions on a ${database.javaClass.name}: pass a DataSource, " +
                "Spring's PlatformTransactionManager or an Adapter",
        )
    try {
        pool.database // Refuses another database at set-up.
    } catch (error: SQLException) {
        log(System.Logger.Level.WARNING, "the database cannot be reached yet", error)
    }
    return pool
}
