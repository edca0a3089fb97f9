package tillhook

import tillhook.internal.Verifier as CoreVerifier

/**
 * Verifies one provider's callbacks. Make it once: it is immutable, serves any number of threads and
 * needs no closing. Any of `secrets` may have signed, which allows rotation.
 *
 * @throws ConfigException if the provider, a secret or an option is wrong.
 */
class Verifier @JvmOverloads constructor(
    /** One of [Provider]. */
    val provider: String,
    secrets: List<String>,
    options: VerifierOptions = VerifierOptions(),
) {
    /** A null `secret`, as from an unset variable, is refused like an empty one. */
    @JvmOverloads
    constructor(provider: String, secret: String?, options: VerifierOptions = VerifierOptions()) :
        this(provider, listOf(secret.orEmpty()), options)

    private val native = core { CoreVerifier(provider, secrets.map<String?, _> { it.orEmpty() }, options.toJson()) }
    private val headerNames = native.headerNames()

    /** The longest body in bytes. Read at most one byte more from the network. */
    val maxBody: Int = native.maxBody()

    /**
     * Proves that the provider sent this request, and reads it.
     *
     * @param body the raw body, exactly as it arrived.
     * @param headers names in any letter case, each with a string or a list of strings.
     * @param query the raw query string.
     * @param remoteAddr the peer's IP address.
     * @param now the time in Unix seconds; by default the clock's.
     * @throws VerificationException with the reply to send.
     */
    @JvmOverloads
    fun verify(
        body: ByteArray,
        headers: Map<String, *> = emptyMap<String, String>(),
        query: String? = null,
        remoteAddr: String? = null,
        now: Long? = null,
    ): Event {
        val context = buildString {
            headerNames.forEachIndexed { index, name ->
                if (index > 0) append('\r')
                appendHeader(headers, name)
            }
            append('\u0000').append(withoutSeparators(remoteAddr.orEmpty()))
            append('\u0000').append(query.orEmpty())
        }
        val pinned = now ?: (System.currentTimeMillis() / 1000)
        return Event(provider, Verified(native, body, context, pinned))
    }

    /** The same for a body that is text, which is taken as UTF-8. */
    @JvmOverloads
    fun verify(
        body: String,
        headers: Map<String, *> = emptyMap<String, String>(),
        query: String? = null,
        remoteAddr: String? = null,
        now: Long? = null,
    ): Event = verify(body.toByteArray(), headers, query, remoteAddr, now)

    override fun toString() = "Verifier(provider=$provider)"

    private fun StringBuilder.appendHeader(headers: Map<String, *>, name: String) {
        var count = 0
        for ((key, values) in headers) {
            if (values == null || !name.equals(key, ignoreCase = true)) continue
            for (value in values as? Collection<*> ?: listOf(values)) {
                require(value is CharSequence) { "the header $name must be a string or a list of strings" }
                if (count++ > 0) append('\n')
                append(withoutSeparators(value.toString()))
            }
        }
    }

    // Or one part of the context could pose as another. Not by a space, which the core would trim.
    private fun withoutSeparators(text: String) =
        text.replace('\u0000', '\uFFFD').replace('\r', '\uFFFD').replace('\n', '\uFFFD')
}
