// Finds work that a handler has returned instead of doing it. Libraries' types are known by name.
@file:JvmSynthetic

package tillhook

import java.util.Collections
import java.util.IdentityHashMap
import java.util.Optional
import java.util.concurrent.CompletionStage
import java.util.concurrent.Future
import java.util.concurrent.locks.LockSupport
import java.util.function.Supplier

private const val PATIENCE_NANOS = 5_000_000_000

/** Types that do nothing until they are called, iterated or subscribed to. */
private val COLD = Regex(
    """java\.lang\.Runnable|java\.util\.(concurrent\.Callable|function\..*|stream\.BaseStream|Iterator|Spliterator)""" +
        """|kotlin\.(Function|sequences\.Sequence|coroutines\..*)|kotlinx\.coroutines\.flow\.Flow""" +
        """|(java\.util\.concurrent\.Flow.|org\.reactivestreams\.)Publisher|io\.smallrye\.mutiny\.Uni""" +
        """|io\.reactivex\..*Source|rx\.(Observable|Single|Completable)|scala\.Function\d+""",
)

/** Types of running work, with the methods that say that it has ended, and that it has failed. */
private val RUNNING = mapOf(
    "kotlinx.coroutines.Job" to ("isCompleted" to "isCancelled"),
    "io.vertx.core.Future" to ("isComplete" to "failed"),
    "scala.concurrent.Future" to ("isCompleted" to null),
    "reactor.core.Disposable" to ("isDisposed" to null),
    "io.reactivex.disposables.Disposable" to ("isDisposed" to null),
    "io.reactivex.rxjava3.disposables.Disposable" to ("isDisposed" to null),
)

internal enum class Progress { DONE, UNDONE, LATE, RUNNING }

/** `UNDONE` if any of [result] is lazy or has failed, `LATE` if it ran by itself, and `RUNNING` if it still does. */
internal fun awaitWork(result: Any?): Progress {
    val first = progress(result)
    if (first != Progress.RUNNING) return if (result is Future<*>) Progress.LATE else first
    val start = System.nanoTime()
    while (progress(result) == Progress.RUNNING) {
        if (System.nanoTime() - start > PATIENCE_NANOS) return Progress.RUNNING
        LockSupport.parkNanos(1_000_000)
    }
    return Progress.LATE
}

private fun progress(result: Any?): Progress {
    val seen = Collections.newSetFromMap(IdentityHashMap<Any, Boolean>())
    val left = ArrayDeque(listOf(result))
    var worst = Progress.DONE
    while (left.isNotEmpty()) {
        when (val value = left.removeLast()?.takeIf(seen::add)) {
            null, Unit, is Number, is String, is Boolean -> {}
            is Collection<*> -> left.addAll(value)
            is Array<*> -> left.addAll(value)
            is Map<*, *> -> left.addAll(value.keys + value.values)
            is Pair<*, *> -> left.addAll(value.toList())
            is Triple<*, *, *> -> left.addAll(value.toList())
            is Optional<*> -> left.add(value.orElse(null))
            is Result<*> -> left.add(value.getOrNull())
            else -> worst = maxOf(worst, progress(value, left::add))
        }
    }
    return worst
}

private fun progress(value: Any, inspect: (Any?) -> Unit): Progress {
    fun of(hasEnded: Boolean, isUndone: () -> Boolean) = when {
        !hasEnded -> Progress.RUNNING
        isUndone() -> Progress.UNDONE
        else -> Progress.DONE
    }

    val future = (value as? CompletionStage<*>)?.runCatching { toCompletableFuture() }?.getOrNull() ?: value
    if (future is Future<*>) return of(future.isDone) { runCatching { inspect(future.get()) }.isFailure }
    if (value is Thread) return of(!value.isAlive) { value.state == Thread.State.NEW }
    if (value is Lazy<*>) return of(true) { !value.isInitialized() }
    val types = supertypes(value)
    types.find { it.name in RUNNING }?.let { type ->
        fun says(method: String?) = method != null && type.getMethod(method).invoke(value) == true
        val (ended, failed) = RUNNING.getValue(type.name)
        // A coroutine can be made without being started.
        if (failed == "isCancelled" && listOf("isActive", ended, failed).none(::says)) return Progress.UNDONE
        return of(says(ended)) { says(failed) }
    }
    val isCursor = value is Iterator<*> && value is AutoCloseable
    val isPageOfRows = value is Iterable<*> && value is Supplier<*>
    if (isCursor || isPageOfRows) return Progress.DONE
    // A lambda's class is synthetic, whichever interface it has.
    return of(true) {
        value is CompletionStage<*> || value.javaClass.isSynthetic || types.any { COLD.matches(it.name) }
    }
}

internal fun supertypes(value: Any): Set<Class<*>> = buildSet {
    fun visit(type: Class<*>) {
        if (add(type)) (type.interfaces.asList() + listOfNotNull(type.superclass)).forEach(::visit)
    }
    visit(value.javaClass)
}
