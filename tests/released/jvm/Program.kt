// A Kotlin program on the jar of 0.1.0. It adds what Java cannot see: the arguments' names and
// defaults, properties, and which types are nullable.
import tillhook.*
import tillhook.testing.*
import tillhook.xsolla.*
import java.math.BigDecimal
import java.sql.DriverManager
import java.time.Duration

const val NOW = 1_700_000_000L
const val WORDS = Provider.XSOLLA + Kind.PAID + Action.GRANT + Rejection.INVALID + ErrorCode.STALE

val signer = Signer(provider = "xsolla", secret = "s")
val verifier = Verifier(provider = "xsolla", secret = "s", options = VerifierOptions().grantOn(type = "order_paid"))

fun same(found: Any?, wanted: Any?) = check(found == wanted) { "$found is not $wanted" }

/** Takes no null, so a type that becomes nullable fails to compile. */
fun words(wanted: String, vararg found: Any) = same(found.joinToString(" "), wanted)

inline fun <reified T : RuntimeException> thrown(call: () -> Unit): T = runCatching(call).exceptionOrNull() as T

fun event(values: Callback): Event = signer.callback(values = values).run { verifier.verify(body, headers) }

fun verifying() {
    val options = VerifierOptions()
        .option(name = "grant_on", value = "order_paid")
        .acceptTest(accept = true)
        .allowedAddresses(ranges = listOf("192.0.2.0/24"))
        .trustedProxies(ranges = listOf("10.0.0.1"))
        .retryUnverified(retry = true)
        .maxBody(bytes = 4096)
    val strict = Verifier(provider = "xsolla", secrets = listOf("new", "s"), options = options)
    words("xsolla 4096", strict.provider, strict.maxBody)
    val values = Callback()
        .kind(kind = "paid")
        .transactionId(id = "7")
        .merchantReference(reference = "order-7")
        .userId(id = "ada")
        .amount(amount = BigDecimal("19.99"))
        .currency(currency = "EUR")
        .item(sku = "sword", quantity = BigDecimal(2))
        .isTest(isTest = true)
        .now(unixSeconds = NOW)
    val sent: SignedRequest = signer.callback(values)
    words("POST ", sent.method, sent.query)
    val paid = strict.verify(body = sent.body, headers = sent.headers, query = null, remoteAddr = "192.0.2.1", now = NOW)
    strict.verify(body = sent.body.decodeToString(), headers = sent.headers, query = "", remoteAddr = "192.0.2.1", now = null)
    words("xsolla order_paid paid true {} paid", paid.provider, paid.type, paid.kind, paid.isTest, paid.unsigned,
        (paid.payload["order"] as Map<*, *>)["status"]!!)
    same(listOf(paid.transactionId, paid.amountMinor, paid.idempotencyKey), listOf("7", 1999L, "xsolla/test/7/order_paid/paid"))
    val item: Item = paid.items.single()
    words("sword 2 virtual_good true", item.sku, item.quantity, item.type!!, item.inBundle == null)
    val reason: Reason = event(Callback().kind(Kind.REFUNDED)).reason!!
    words("9 true", reason.code!!, reason.text != null)
    val plan: Subscription = event(Callback().kind(Kind.SUBSCRIPTION_CREATED).transactionId("7")).subscription!!
    words("7 gems true true", plan.id!!, plan.planId!!, plan.nextChargeAt != null, plan.endsAt == null)

    // The event's own fields are nullable, as a look-up's are.
    val order = Order().amount(amount = paid.amount).currency(currency = paid.currency).userId(id = paid.userId)
    paid.checkOrder(order = order.merchantReference(reference = paid.merchantReference))
    val no: Reply = paid.reject(reason = "unknown_user", message = "who")
    words("400 application/json true", no.status, no.headers.getValue("Content-Type"), "who" in no.body)
    words("204 204 400 500", paid.accept().status, paid.accept(action = null).status, paid.reject("invalid").status, paid.retry().status)
    same(event(Callback().type(type = "user_search")).answer(data = mapOf("user" to mapOf("id" to "ada"))).status, 200)
    check("amount_minor" in paid.toJson())

    val second = VerifierOptions().signVersion(version = 2)
    val query = Signer(provider = "paymentwall", secret = "s", options = second).callback().query
    same(Verifier("paymentwall", "s", second).verify("", query = query).kind, "paid")
    val old = Signer("stripe", "s").sign(payload = mapOf("type" to "new"), now = NOW)
    Verifier("stripe", "s", VerifierOptions().maxAge(age = Duration.ofMinutes(10))).verify(old.body, old.headers, now = NOW + 500)
    val stale = thrown<VerificationException> { Verifier("stripe", listOf("s")).verify(old.body, old.headers) }
    words("stale 400", stale.code, stale.reply.status)
    same(thrown<VerificationException> { signer.sign("[").run { verifier.verify(body, headers) } }.code, "malformed")
    thrown<ConfigException> { Verifier("spil", secret = null) }
}

fun ledger() = DriverManager.getConnection("jdbc:sqlite::memory:").use { db ->
    Ledger(db).createTable()
    check("tillhook_ledger" in Ledger.tableSql(database = "sqlite"))
    val ledger = Ledger(connection = db, namespace = "eu")
    same(ledger.adopt(provider = "xsolla", transactionIds = setOf("1")), 1)
    val paid = event(Callback())
    val no = RejectException(reason = "unknown_user", message = null)
    words("unknown_user 400", no.reason, ledger.process(paid) { _, _ -> throw RejectException("invalid") }.status)
    same(ledger.process(paid) { _, _ -> throw RetryException() }, paid.retry())
    val actions = ArrayList<String>()
    val handler = Ledger.Handler { _, action -> actions += action }
    for (each in listOf(paid, paid, event(Callback().transactionId("1").kind(Kind.REFUNDED)))) {
        same(ledger.process(event = each, handler = handler).status, 204)
    }
    handler.handle(event = paid, action = "notify")
    same(actions, listOf("grant", "revoke", "notify"))

    val keys = hashSetOf("eu/xsolla/live/9/order_paid/paid")
    val store = Ledger.Store { keys.add(it) }
    val old = event(Callback().transactionId("9"))
    words("duplicate grant", Ledger(store = store, namespace = "eu").record(event = old), Ledger(store).record(old))
    same(store.claim(key = "/xsolla/live/9/first"), false)
}

fun token() {
    val payload = mapOf("settings" to mapOf("project_id" to 1), "user" to mapOf("id" to mapOf("value" to "ada")))
    val request = TokenRequest(merchantId = 7300, apiKey = "key", payload = payload)
    words("${request.url} ${request.body}", *TokenRequest(merchantId = "7300", apiKey = "key", payload = payload).run { arrayOf(url, body) })
    same(request.headers()["Authorization"], "Basic NzMwMDprZXk=")
    val made = request.readResponse(status = 200, body = """{"token":"t"}""".toByteArray())
    val (token, url) = made
    words("$token $url", made.token, made.url)
    same(made.copy(token = "u").copy(url = "v"), Token(token = "u", url = "v"))
    val error = thrown<TokenException> { request.readResponse(status = 422, body = """{"message":"no"}""") }
    words("422 no {} true", error.status, error.xsollaMessage, error.fieldErrors, error.requestId == null)
}

fun main() {
    same(WORDS, "xsollapaidgrantinvalidstale")
    verifying()
    ledger()
    token()
    println("ok")
}
