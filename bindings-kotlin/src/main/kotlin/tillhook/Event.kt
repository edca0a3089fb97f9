package tillhook

import java.math.BigDecimal

/** A verified callback. It needs no closing. What the callback does not say is null. */
class Event internal constructor(
    /** One of [Provider]. */
    val provider: String,
    @get:JvmSynthetic internal val verified: Verified,
) {
    private val native = verified.event
    private val fields = verified.fields

    /** Names the event in a log line, which its text cannot forge. */
    @get:JvmSynthetic
    internal val label: String get() = native.label()

    /** The provider's own word for the event. */
    val type: String get() = fields.eventType

    /** One of [Kind]. */
    val kind: String get() = fields.kind

    /** The provider's id of the payment, the same on its refund. */
    val transactionId: String? get() = fields.transactionId

    /** The id that the game gave the purchase. */
    val merchantReference: String? get() = fields.merchantReference

    /** The player. */
    val userId: String? get() = fields.userId

    /** The exact price in real money, with at least the currency's digits. */
    val amount: BigDecimal? get() = fields.amount?.let(::BigDecimal)

    /** The price's currency, in upper case. */
    val currency: String? get() = fields.currency

    /** The price in minor units; null where that is not whole, or the currency is unknown. */
    val amountMinor: Long? get() = fields.amountMinor

    /** What was bought. */
    val items: List<Item> = java.util.List.copyOf(
        fields.items.map { Item(it.sku, BigDecimal(it.quantity), it.itemType, it.inBundle, it.userId) },
    )

    /** What to hand over and to whom, with bundles and gifts settled. Empty where only your order knows. */
    val goods: List<Good> by lazy { goodsOf(core { native.goods() }) }

    /** Once a ledger that remembers purchases has said to grant, revoke or restore: the one that this is about. */
    val purchase: Purchase? get() = core { native.purchase() }?.let(::Purchase)

    /** When it happened by the provider's clock, in Unix seconds. */
    val occurredAt: Long? get() = fields.occurredAt

    /** Whether the provider flagged it as sandbox. */
    val isTest: Boolean get() = fields.isTest

    val subscription: Subscription?
        get() = fields.subscription?.run { Subscription(id, planId, nextChargeAt, endsAt, status) }

    val reason: Reason? get() = fields.reason?.run { Reason(code, text) }

    /** The same on every retry of this event; null where repeats cannot be told apart, and on questions. */
    val idempotencyKey: String? get() = fields.idempotencyKey

    /** Every signed field, as Map, List, String, Long, BigDecimal, Boolean and null. Built on first use. */
    @Suppress("UNCHECKED_CAST")
    val payload: Map<String, Any?> by lazy { core { native.payload() }.iterator().readValue() as Map<String, Any?> }

    /** Fields that arrived outside the signature. Anyone could have written them. */
    val unsigned: Map<String, String> by lazy {
        java.util.Collections.unmodifiableMap(core { native.unsignedFields() }.lift())
    }

    /** Throws [VerificationException] with the code `order_mismatch` unless the event agrees with [order]. */
    fun checkOrder(order: Order): Unit = core { native.checkOrder(order.expected()) }

    /** The reply that acknowledges the event. [action] is the ledger's. Send it only after the commit. */
    @JvmOverloads
    fun accept(action: String? = null): Reply = verified.accept(action)

    /** The reply that refuses the event for good. [reason] is one of [Rejection]. */
    @JvmOverloads
    fun reject(reason: String, message: String? = null): Reply {
        // A message that was cut inside a surrogate pair must not cost the reply.
        val text = message?.toByteArray()?.decodeToString()
        return core { native.reject(reason, text) }.lift()
    }

    /** The reply that has the provider send the event again. */
    fun retry(): Reply = core { native.retry() }.lift()

    /** The reply to a question that wants data: maps and lists, or a string of JSON. */
    fun answer(data: Any): Reply = core { native.answer(document(data)) }.lift()

    /** The whole event, payload included, under the names that every language uses. */
    fun toJson(): String = core { native.toJson() }

    override fun toString() = "Event(provider=$provider, type=$type, kind=$kind, transactionId=$transactionId, " +
        "merchantReference=$merchantReference, userId=$userId, amount=${fields.amount}, currency=$currency, " +
        "items=$items, isTest=$isTest)"
}
