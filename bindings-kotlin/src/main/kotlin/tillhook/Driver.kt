package tillhook

import tillhook.internal.advice
import tillhook.internal.inCamelCase
import tillhook.spring.watchBesideSpring
import java.lang.System.Logger.Level
import java.sql.Connection
import java.sql.SQLException

/** Does what the core says for one call of the ledger, and reports how it went. */
internal class Driver(
    private val machine: Machine,
    private val adapter: Adapter<Any?>?,
    private val store: Ledger.Store?,
    private val handling: Handling?,
) {
    /** The handler for each action, and whether they take the transaction or write through something of their own. */
    class Handling(val event: Event, val takesTx: Boolean, val handlerFor: (String) -> ((tx: Any?) -> Any?)?)

    private class Rollback : RuntimeException("tillhook rolls back", null, true, false)

    private val errors = ArrayList<Throwable>()

    /** Gives the fields of the last instruction, unless that is to throw. */
    fun run(tx: Any?): List<String> {
        val last = follow(machine.first, tx)
        if (last[0] == "throw") throw errors[last[1].toInt()]
        // The work itself broke off, as for lack of memory, and the adapter has rolled back.
        if (last[0] == "rollback" || last[0] == "commit") throw errors.last()
        if (last[0] != "fail") return last.drop(1)
        val message = inCamelCase(last[2])
        val cause = last.getOrNull(3)?.let { errors[it.toInt()] }
        throw when (last[1]) {
            "missing_table", "needs_memory" -> ConfigException(message, cause)
            "misuse" -> IllegalArgumentException(message, cause)
            "already_in_transaction" -> IllegalStateException("$message. On JDBC, auto-commit must be on")
            else -> cause as? Error ?: IllegalStateException(message, cause)
        }
    }

    private fun follow(first: List<String>, tx: Any?): List<String> {
        var step = first
        while (true) {
            val report = try {
                when (step[0]) {
                    "begin" -> adapter!!.transaction(::work).let { "done" }
                    "execute" -> adapter!!.report(tx, step)
                    "claim" -> if (store!!.claim(step[1])) "count${NUL}1" else "count${NUL}0"
                    "handle" -> handling!!.handle(step[1], tx)
                    "wait" -> pause(step[1].toLong())
                    "log" -> log(Level.valueOf(step[1].uppercase()), step[2]).let { "done" }
                    else -> return step
                }
            } catch (error: Throwable) {
                "failed$NUL${keep(error)}"
            }
            step = machine.advance(report)
        }
    }

    private fun work(tx: Any?) {
        if (follow(machine.advance("begun${NUL}unknown"), tx)[0] != "commit") throw Rollback()
    }

    private fun pause(milliseconds: Long) = try {
        Thread.sleep(milliseconds).let { "done" }
    } catch (interrupt: InterruptedException) {
        Thread.currentThread().interrupt()
        throw interrupt
    }

    private fun Handling.handle(action: String, tx: Any?): String {
        val handler = handlerFor(action) ?: return "absent"
        val pool = adapter as Any? as? Pool
        val fence = if (tx is Connection && (takesTx || pool != null)) Fence(tx, adapter!!.database) else null
        // Even past a fence a handler can end the transaction, as in a stored procedure.
        var leak = "if_ended"
        val call = {
            val result = handler(fence?.tx ?: tx)
            val progress = awaitWork(result)
            if (progress == Progress.RUNNING && (fence == null || !takesTx)) leak = "seen"
            if (progress >= Progress.LATE && pool?.isThreadBound == true) leak = "seen"
            require(progress == Progress.DONE) { advice("lazy_result") }
            require(result !is Reply && result !is Throwable) { advice("returned_refusal") }
            if (action == Action.QUESTION && result != Unit) document(result).also(::utf8) else ""
        }
        val outcome = runCatching {
            when {
                pool != null -> pool.watch(event, fence!!.tx, call)
                !hasSpring || adapter as Any? !is Jdbc || action == Action.QUESTION -> call()
                else -> watchBesideSpring(event, listOfNotNull(tx as Connection, fence?.tx), call)
            }
        }
        val failure = fence?.close {
            if (outcome.isSuccess) log(Level.ERROR, "${event.label}: ${advice("transaction_over")}")
        }
        if (failure != null && leak != "seen") leak = "none"
        val error = outcome.exceptionOrNull().let {
            if (it is Error ||
                it is InterruptedException
            ) {
                it
            } else {
                failure ?: it
            }
        }
        return when {
            error == null -> listOf("returned", leak, field(outcome.getOrThrow()))

            error is RetryException -> listOfNotNull("retry", leak, error.message)

            error is RejectException -> listOfNotNull("rejected", leak, error.reason, error.message)

            error is VerificationException && error.code == ErrorCode.ORDER_MISMATCH -> error.reply.run {
                listOf("mismatch", leak, field(error.message), status, headers["Content-Type"].orEmpty(), body)
            }

            else -> listOf("threw", leak, keep(error))
        }.joinToString("$NUL")
    }

    /** Frameworks wrap the driver's error, which has the code. Their own text may quote our SQL. */
    private fun keep(error: Throwable): String {
        errors += error
        val chain = generateSequence(error.takeIf { it !is Error && it !is InterruptedException }) { it.cause }.take(8)
        val causes = chain.filterIsInstance<SQLException>()
            .flatMap { listOf(it.sqlState, it.message, "${it.errorCode}", it.message) }
            .ifEmpty { chain.flatMap { listOf("", it.message) } }
        return causes.fold("${errors.lastIndex}") { text, each -> text + NUL + field(each) }
    }

    private fun field(text: String?) = text.orEmpty().replace(NUL, '\u0001')
}

/** Runs the instruction `execute`. */
@JvmSynthetic
internal fun Adapter<Any?>.report(tx: Any?, step: List<String>): String =
    when (val result = execute(tx, Adapter.Statement(step[1], step.drop(3), step[2] == "rows"))) {
        is Iterable<*> -> result.fold("rows") { text, row -> text + NUL + row }
        else -> "count$NUL$result"
    }
