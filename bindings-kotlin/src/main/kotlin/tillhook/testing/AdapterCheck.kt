@file:JvmName("AdapterCheck")

package tillhook.testing

import tillhook.Adapter
import tillhook.Event
import tillhook.Jdbc
import tillhook.Ledger
import tillhook.NUL
import tillhook.Provider
import tillhook.RejectException
import tillhook.Rejection
import tillhook.RetryException
import tillhook.Verifier
import tillhook.VerifierOptions
import tillhook.core
import tillhook.internal.Trials
import tillhook.internal.trialNamespace
import tillhook.report
import java.sql.Connection
import java.util.concurrent.Callable

/**
 * Runs awkward handlers through an [Adapter] or a `Connection`, on a database for tests. [connect] is called
 * for each step, since some cut the connection, and what it gives is closed if it is `AutoCloseable`.
 *
 * @throws AssertionError with a line for each handler whose goods were lost or doubled.
 */
fun checkAdapter(connect: Callable<*>) {
    val signer = Signer(Provider.XSOLLA, "trial")
    val verifier = Verifier(Provider.XSOLLA, "trial", VerifierOptions().grantOn("order_paid"))
    core { Trials(connect.use { it.database }) }.use { trials ->
        var report = "done"
        var lastError: Throwable? = null
        while (true) {
            val task = core { trials.advance(report) }.split(NUL)
            if (task == listOf("findings")) return
            if (task[0] == "findings") throw AssertionError(task.drop(1).joinToString("\n"), lastError)
            report = connect.use { adapter ->
                runCatching { perform(task, adapter, signer, verifier) }
                    .onFailure { if (task[0] != "deliver") lastError = it }
                    .getOrDefault("failed${NUL}0")
            }
        }
    }
}

private fun perform(task: List<String>, adapter: Adapter<Any?>, signer: Signer, verifier: Verifier): String {
    val ledger = Ledger(adapter, trialNamespace())
    var report = "done"
    when (task[0]) {
        "execute" -> adapter.transaction { report = adapter.report(it, task) }

        "settle" -> ledger.settle(Provider.XSOLLA, task[1])

        else -> {
            val sent = signer.callback(Callback().transactionId(task[1]))
            val handler = Script(adapter, task.drop(3).chunked(2), again = task[2])
            try {
                report = "count$NUL${ledger.process(verifier.verify(sent.body, sent.headers), handler).status}"
            } finally {
                handler.late.forEach { runCatching(it::call) }
            }
        }
    }
    return report
}

private class Script(val adapter: Adapter<Any?>, var moves: List<List<String>>, val again: String) :
    Ledger.TransactionHandler<Any?> {
    val late = ArrayList<Callable<*>>()

    override fun handle(event: Event, action: String, tx: Any?): Any? {
        for ((move, sql) in moves.also { moves = listOf(listOf("run", again)) }) {
            val work = Callable { adapter.execute(tx, Adapter.Statement(sql, emptyList(), false)) }
            when (move) {
                "run" -> work.call()
                "swallow" -> runCatching(work::call)
                "late" -> late += work
                "lazy" -> return work
                "retry" -> throw RetryException()
                "reject" -> throw RejectException(Rejection.INVALID)
                else -> error("the handler fails on purpose")
            }
        }
        return null
    }
}

@Suppress("UNCHECKED_CAST")
private fun <T> Callable<*>.use(work: (Adapter<Any?>) -> T): T {
    val made = call()
    try {
        val adapter = made as? Adapter<*> ?: (made as? Connection)?.let(::Jdbc)
        return work(requireNotNull(adapter) { "`connect` must give an Adapter or a Connection" } as Adapter<Any?>)
    } finally {
        // Its connection may have been cut.
        runCatching { (made as? AutoCloseable)?.close() }
    }
}
