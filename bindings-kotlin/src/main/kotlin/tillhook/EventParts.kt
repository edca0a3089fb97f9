// Not data classes, whose `copy` would break callers whenever a field is added.

package tillhook

import java.math.BigDecimal
import tillhook.internal.Good as CoreGood
import tillhook.internal.Purchase as CorePurchase

/** A line of a purchase. */
class Item internal constructor(
    val sku: String,
    val quantity: BigDecimal,
    /** The provider's own word. */
    val type: String?,
    /** Null where the provider does not say. */
    val inBundle: Boolean?,
    /** The line's own player, where it has one, as in a gift. */
    val userId: String?,
) {
    private fun values() = listOf(sku, quantity, type, inBundle, userId)

    override fun equals(other: Any?) = other is Item && values() == other.values()

    override fun hashCode() = values().hashCode()

    override fun toString() = "Item(sku=$sku, quantity=$quantity, type=$type, inBundle=$inBundle, userId=$userId)"
}

/** Something to hand over, and to whom if the callback says. */
class Good internal constructor(val userId: String?, val sku: String, val quantity: BigDecimal) {
    private fun values() = listOf(userId, sku, quantity)

    override fun equals(other: Any?) = other is Good && values() == other.values()

    override fun hashCode() = values().hashCode()

    override fun toString() = "Good(userId=$userId, sku=$sku, quantity=$quantity)"
}

@JvmSynthetic
internal fun goodsOf(goods: List<CoreGood>): List<Good> =
    java.util.List.copyOf(goods.map { Good(it.userId, it.sku, BigDecimal(it.quantity)) })

/** What the ledger remembers of a payment. */
class Purchase internal constructor(purchase: CorePurchase) {
    /** The id that its paid event had, which a reversal's need not be. */
    val transactionId: String = purchase.transactionId
    val merchantReference: String? = purchase.merchantReference
    val userId: String? = purchase.userId
    val amount: BigDecimal? = purchase.amount?.let(::BigDecimal)
    val currency: String? = purchase.currency
    val goods: List<Good> = goodsOf(purchase.goods)

    override fun toString() = "Purchase(transactionId=$transactionId, merchantReference=$merchantReference, " +
        "userId=$userId, amount=$amount, currency=$currency, goods=$goods)"
}

/** The subscription that an event is about. Its dates are as sent. */
class Subscription internal constructor(
    val id: String?,
    val planId: String?,
    val nextChargeAt: String?,
    val endsAt: String?,
    /** The provider's word for its state. */
    val status: String?,
) {
    private fun values() = listOf(id, planId, nextChargeAt, endsAt, status)

    override fun equals(other: Any?) = other is Subscription && values() == other.values()

    override fun hashCode() = values().hashCode()

    override fun toString() =
        "Subscription(id=$id, planId=$planId, nextChargeAt=$nextChargeAt, endsAt=$endsAt, status=$status)"
}

/** Why a payment failed or was reversed. */
class Reason internal constructor(val code: String?, val text: String?) {
    private fun values() = listOf(code, text)

    override fun equals(other: Any?) = other is Reason && values() == other.values()

    override fun hashCode() = values().hashCode()

    override fun toString() = "Reason(code=$code, text=$text)"
}
