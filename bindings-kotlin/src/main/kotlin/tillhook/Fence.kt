package tillhook

import tillhook.internal.advice
import tillhook.internal.endsTransaction
import java.lang.reflect.InvocationTargetException
import java.lang.reflect.Method
import java.lang.reflect.Modifier
import java.lang.reflect.Proxy
import java.sql.Connection
import java.sql.DatabaseMetaData
import java.sql.ResultSet
import java.sql.SQLException
import java.sql.Statement
import java.util.concurrent.locks.ReentrantLock
import kotlin.concurrent.withLock

/** Stands between a handler and its connection, so that it neither ends the transaction nor writes after it. */
internal class Fence(private val connection: Connection, private val database: String) {
    private val lock = ReentrantLock()
    private var failure: Exception? = null
    private var onLateWrite: (() -> Unit)? = null
    val tx = wrap(connection, null) as Connection

    /** Waits for the statement in flight, and refuses all others. Gives what has spoiled the transaction. */
    fun close(onLateWrite: () -> Unit): Exception? = lock.withLock {
        this.onLateWrite = onLateWrite
        failure
    }

    /** With every interface of the driver's object, for type checks. [parent] is the proxy that made it. */
    private fun wrap(target: Any, parent: Any?): Any {
        val types = supertypes(target).filter { it.isInterface && Modifier.isPublic(it.modifiers) }
        return Proxy.newProxyInstance(target.javaClass.classLoader, types.toTypedArray()) { proxy, method, given ->
            val arguments = given.orEmpty()
            when {
                method.name == "equals" -> proxy === arguments[0]
                method.name == "unwrap" && (arguments[0] as Class<*>).isInstance(proxy) -> proxy
                method.name == "getStatement" && parent is Statement -> parent
                else -> fenced(guarded(target, method, arguments), method, proxy)
            }
        }
    }

    private fun fenced(result: Any?, method: Method, maker: Any) = when {
        !method.returnType.isInterface -> result
        result is Connection && method.returnType.isInstance(tx) -> tx
        result is Statement || result is ResultSet || result is DatabaseMetaData -> wrap(result, maker)
        else -> result
    }

    private fun guarded(target: Any, method: Method, arguments: Array<out Any?>): Any? {
        val name = method.name
        val takesSql = name.startsWith("execute") || name.startsWith("prepare") || name == "addBatch"
        val controls = target is Connection && name in CONTROLS
        if (!takesSql && !controls && name !in ROW_WRITES) return method.call(target, arguments)
        val ends = when (val first = arguments.firstOrNull()) {
            is String -> takesSql && core { endsTransaction(database, first) }

            is Boolean -> first

            // setAutoCommit(true) commits.
            else -> controls && name != "setSavepoint" && (name != "rollback" || first == null)
        }
        lock.withLock {
            onLateWrite?.invoke()
            if (onLateWrite != null || failure != null) throw IllegalStateException(advice("transaction_over"), failure)
            if (ends) throw IllegalStateException(advice("ends_transaction")).also { failure = it }
            try {
                return method.call(target, arguments)
            } catch (error: SQLException) {
                if (hasEnded(error)) failure = error
                throw error
            }
        }
    }

    /** PostgreSQL needs no help: it takes no statement after an error. Class 40 is "transaction rollback". */
    private fun hasEnded(error: SQLException) = when (database) {
        "sqlite" -> connection.reopenSqlite()
        else -> database == "mysql" && error.sqlState.orEmpty().startsWith("40")
    }
}

private val CONTROLS = setOf("commit", "rollback", "close", "abort", "setAutoCommit", "setSavepoint")
private val ROW_WRITES = setOf("insertRow", "updateRow", "deleteRow")

private fun Method.call(target: Any, arguments: Array<out Any?>): Any? = try {
    invoke(target, *arguments)
} catch (wrapper: InvocationTargetException) {
    throw wrapper.targetException
}
