package tillhook.spring

import org.springframework.jdbc.datasource.ConnectionHolder
import org.springframework.jdbc.datasource.DataSourceTransactionManager
import org.springframework.transaction.PlatformTransactionManager
import org.springframework.transaction.support.AbstractPlatformTransactionManager
import org.springframework.transaction.support.ResourceTransactionManager
import org.springframework.transaction.support.TransactionTemplate
import tillhook.ConfigException
import tillhook.Event
import tillhook.Kind
import tillhook.Pool
import tillhook.databaseOf
import tillhook.internal.advice
import tillhook.reopenSqlite
import tillhook.send
import java.sql.Connection
import java.util.function.Consumer
import javax.sql.DataSource
import org.springframework.transaction.support.TransactionSynchronizationManager as Bound

/** Runs the ledger in a transaction of Spring's, which JdbcTemplate, JPA and `@Transactional` services join. */
internal class SpringAdapter(private val manager: ResourceTransactionManager, private val source: DataSource) : Pool {
    private val template = TransactionTemplate(manager)
    private val holder get() = Bound.getResource(source) as ConnectionHolder?

    override val database by lazy { current?.let(::databaseOf) ?: source.connection.use(::databaseOf) }
    override val isThreadBound get() = true
    override val current: Connection?
        get() = holder?.takeIf { Bound.isActualTransactionActive() && it.connectionHandle != null }?.connection

    override fun transaction(work: Consumer<Connection>) {
        check(!Bound.isActualTransactionActive()) { advice("already_in_transaction") }
        // Open-in-view lends one entity manager to the whole request, and each attempt needs a fresh one.
        val lent = if (Bound.isSynchronizationActive()) {
            null
        } else {
            Bound.unbindResourceIfPossible(
                manager.resourceFactory,
            )
        }
        try {
            template.execute { work(work) }
        } finally {
            if (lent != null) Bound.bindResource(manager.resourceFactory, lent)
        }
    }

    private fun work(work: Consumer<Connection>) {
        val connection = current ?: throw ConfigException("the manager's JpaDialect does not share its connection")
        check(!connection.autoCommit) { advice("not_in_transaction") }

        // Or the driver could not roll back.
        fun fail(error: Throwable): Nothing = throw error.also { if (database == "sqlite") connection.reopenSqlite() }
        runCatching { work.accept(connection) }.onFailure(::fail)
        if (Bound.getSynchronizations().all { it is Suspension }) return
        // Callbacks run before the commit but after the ledger's last look, and may swallow an error.
        connection.send("SAVEPOINT tillhook_commit")
        beforeCommit {
            // Unchecked, or Spring would not roll back.
            runCatching { connection.send("RELEASE SAVEPOINT tillhook_commit") }
                .onFailure { fail(IllegalStateException(advice("transaction_lost"), it)) }
        }
    }

    override fun <T> watch(event: Event, fenced: Connection, handler: () -> T): T {
        // A question records nothing, so it may look wherever it likes.
        val suspension = Suspension(refuses = event.kind != Kind.QUESTION).also(Bound::registerSynchronization)
        // JdbcTemplate takes whichever connection is bound, so this fences it too.
        val own = Bound.unbindResource(source) as ConnectionHolder
        val standIn = ConnectionHolder(fenced, true).apply { isSynchronizedWithTransaction = true }
        if (own.hasTimeout()) standIn.setTimeoutInMillis(own.deadline!!.time - System.currentTimeMillis())
        Bound.bindResource(source, standIn)
        try {
            val result = handler()
            if (suspension.refuses) {
                check(!suspension.happened) { SUSPENDS }
                // Nobody would ever commit what it has been given.
                check(entityManagers().all { it === Bound.getResource(manager.resourceFactory) }) { STRAY_JPA }
            }
            template.execute {
                check(!it.isRollbackOnly && !standIn.isRollbackOnly) { "$ROLLBACK_ONLY: ${advice("transaction_lost")}" }
                it.flush()
            }
            return result
        } finally {
            Bound.unbindResource(source)
            Bound.bindResource(source, own)
            if (suspension.refuses && connections().any { it !== own.connection }) warnOfOtherConnection(event)
        }
    }

    companion object {
        /** A `DataSource` gets a manager too, or else JdbcTemplate would write beside the transaction. */
        fun of(given: Any): Pool? {
            val manager = if (given is DataSource) DataSourceTransactionManager(given) else given
            if (manager !is PlatformTransactionManager) return null
            // The managers for JDBC, JPA and Hibernate each have this method, but no type in common has.
            val source = manager.javaClass.methods.find { it.name == "getDataSource" }?.invoke(manager)
            if (manager !is ResourceTransactionManager || source !is DataSource) {
                throw ConfigException("a ${manager.javaClass.name} has no DataSource: pass the manager for JDBC or JPA")
            }
            val synchronization = (manager as? AbstractPlatformTransactionManager)?.transactionSynchronization
            if (synchronization == AbstractPlatformTransactionManager.SYNCHRONIZATION_NEVER) {
                throw ConfigException("the transaction manager must not have SYNCHRONIZATION_NEVER")
            }
            return SpringAdapter(manager, source)
        }
    }
}

private const val ROLLBACK_ONLY = "Spring has marked the transaction rollback-only"
private const val STRAY_JPA = "the handler used an EntityManager that is not in the ledger's transaction: " +
    "give tillhook the JpaTransactionManager"
