// What Spring shows of work that goes round the ledger's transaction.
@file:JvmSynthetic

package tillhook.spring

import org.springframework.jdbc.datasource.ConnectionHolder
import org.springframework.jdbc.datasource.DataSourceTransactionManager
import org.springframework.jdbc.datasource.DataSourceUtils
import org.springframework.jdbc.datasource.SimpleDriverDataSource
import org.springframework.transaction.TransactionDefinition
import org.springframework.transaction.support.ResourceHolderSupport
import org.springframework.transaction.support.TransactionSynchronization
import org.springframework.transaction.support.TransactionTemplate
import tillhook.Event
import tillhook.internal.advice
import tillhook.log
import tillhook.supertypes
import java.lang.System.Logger.Level
import java.sql.Connection
import org.springframework.transaction.support.TransactionSynchronizationManager as Bound

internal const val SUSPENDS = "the handler may not leave the ledger's transaction, as by REQUIRES_NEW, " +
    "NOT_SUPPORTED or another transaction manager, since a retry would repeat what it wrote there. " +
    "Let the service join, give tillhook the manager that it uses, or call it after the commit"

/** Spring tells this before it sets the transaction aside for another, or for none. */
internal class Suspension(val refuses: Boolean) : TransactionSynchronization {
    var happened = false
    private var isOver = false

    // First, so that a refusal leaves no other resource suspended.
    override fun getOrder() = Int.MIN_VALUE

    override fun suspend() {
        happened = true
        check(!refuses || isOver) { SUSPENDS }
    }

    override fun beforeCompletion() {
        isOver = true
    }
}

/** A scope without a transaction, in which Spring keeps what it hands out. It never connects. */
private val emptyScope = TransactionTemplate(DataSourceTransactionManager(SimpleDriverDataSource())).apply {
    propagationBehavior = TransactionDefinition.PROPAGATION_SUPPORTS
}

/** For a handler on a connection that Spring does not know. It may only have read, so this just warns. */
internal fun <T> watchBesideSpring(event: Event, own: List<Connection>, handler: () -> T): T {
    val outcome = emptyScope.execute { scope ->
        val suspension = Suspension(refuses = false).also(Bound::registerSynchronization)
        val outcome = runCatching(handler).onFailure { scope.setRollbackOnly() }
        val strays = connections().map(::physical) - own.map(::physical).toSet()
        if (suspension.happened || strays.isNotEmpty() || entityManagers().isNotEmpty()) warnOfOtherConnection(event)
        outcome
    }
    return outcome!!.getOrThrow()
}

internal fun warnOfOtherConnection(event: Event) = log(
    Level.WARNING,
    "${event.label}: Spring gave the handler a connection of its own. Unless it only read there, " +
        "${advice("other_connection")}, and give tillhook Spring's transaction manager",
)

internal fun warnIfBesideTransaction(event: Event, own: Connection) {
    val springs = if (Bound.isActualTransactionActive()) connections().map(::physical) else return
    if (springs.isEmpty() || physical(own) in springs) return
    log(
        Level.WARNING,
        "${event.label}: `record` is on another connection than Spring's transaction, so claim and goods " +
            "do not commit together: call it on `Ledger.of(transactionManager)`",
    )
}

/** Spring commits after a checked exception, and a store cannot undo half a claim. */
internal fun forbidCommit(cause: Throwable) {
    if (!Bound.isActualTransactionActive() || !Bound.isSynchronizationActive()) return
    beforeCommit { throw IllegalStateException("`record` failed, so this transaction must roll back", cause) }
}

internal fun beforeCommit(call: () -> Unit) = Bound.registerSynchronization(
    object : TransactionSynchronization {
        override fun beforeCommit(readOnly: Boolean) = call()
    },
)

internal fun connections() = holders().filterIsInstance<ConnectionHolder>().mapNotNull {
    it.connectionHandle?.connection
}

/** Those in use. Their type is known by name, since spring-orm may be absent. */
internal fun entityManagers() = holders().filter { holder ->
    holder.isSynchronizedWithTransaction && supertypes(holder).any { it.simpleName == "EntityManagerHolder" }
}

private fun holders() = Bound.getResourceMap().values.filterIsInstance<ResourceHolderSupport>()

private fun physical(connection: Connection): Connection =
    runCatching { DataSourceUtils.getTargetConnection(connection).unwrap(Connection::class.java) }.getOrNull()
        ?: connection
