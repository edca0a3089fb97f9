package tillhook

import java.util.function.Consumer

/** Lets a [Ledger] work through a framework, whose transaction is a [T]. Test yours with `checkAdapter`. */
interface Adapter<T> {
    /** `sqlite`, `postgresql` or `mysql`. */
    val database: String

    /** The first placeholder: `?`, or one with a 1 to count up, such as `$1` or `:p1`. */
    val placeholder: String get() = "?"

    /** Begins a new transaction, and calls [work]. Commits if that returns, and rolls back if it throws. */
    @Throws(Exception::class)
    fun transaction(work: Consumer<T>)

    /** Gives a `List` of each row's one string if the statement reads, and else the number of changed rows. */
    @Throws(Exception::class)
    fun execute(tx: T, statement: Statement): Any

    /** Behind a pooler, it must not be prepared under a name. */
    class Statement internal constructor(
        val sql: String,
        val parameters: List<String>,
        @get:JvmName("reads") val reads: Boolean,
    )
}
