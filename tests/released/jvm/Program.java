// A Java program on the jar of 0.1.0.
import java.io.Serializable;
import java.math.BigDecimal;
import java.nio.charset.StandardCharsets;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.ResultSet;
import java.sql.SQLException;
import java.sql.Statement;
import java.time.Duration;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.stream.Collectors;
import tillhook.*;
import tillhook.testing.*;
import tillhook.xsolla.*;

public class Program {
    static final long NOW = 1_700_000_000L;
    static final Signer XSOLLA = new Signer("xsolla", "s");
    static final Verifier PLAIN = new Verifier("xsolla", "s", new VerifierOptions().grantOn("order_paid"));

    interface Call {
        void run() throws Exception;
    }

    static void same(Object found, Object wanted) {
        if (!Objects.equals(found, wanted)) throw new AssertionError(found + " is not " + wanted);
    }

    static void words(String wanted, Object... found) {
        same(Arrays.stream(found).map(String::valueOf).collect(Collectors.joining(" ")), wanted);
    }

    static <T extends RuntimeException> T thrown(Class<T> type, Call call) {
        try {
            call.run();
        } catch (Exception error) {
            if (type.isInstance(error)) return type.cast(error);
            throw new AssertionError(error);
        }
        throw new AssertionError("no " + type);
    }

    static Event event(Callback values) {
        SignedRequest sent = XSOLLA.callback(values);
        return PLAIN.verify(sent.getBody(), sent.getHeaders());
    }

    static VerificationException refused(Verifier verifier, SignedRequest sent, String from) {
        return thrown(VerificationException.class, () -> verifier.verify(sent.getBody(), sent.getHeaders(), null, from, NOW + 500));
    }

    static void constants() {
        words("xsolla playerio spil carry1st tebex paymentwall stripe", Provider.XSOLLA, Provider.PLAYERIO,
            Provider.SPIL, Provider.CARRY1ST, Provider.TEBEX, Provider.PAYMENTWALL, Provider.STRIPE);
        words("paid partially_paid pending failed refunded partially_refunded charged_back disputed", Kind.PAID, Kind.PARTIALLY_PAID,
            Kind.PENDING, Kind.FAILED, Kind.REFUNDED, Kind.PARTIALLY_REFUNDED, Kind.CHARGED_BACK, Kind.DISPUTED);
        words("subscription_created subscription_updated subscription_canceled question other",
            Kind.SUBSCRIPTION_CREATED, Kind.SUBSCRIPTION_UPDATED, Kind.SUBSCRIPTION_CANCELED, Kind.QUESTION, Kind.OTHER);
        words("grant revoke notify duplicate question", Action.GRANT, Action.REVOKE, Action.NOTIFY, Action.DUPLICATE, Action.QUESTION);
        words("unknown_user wrong_amount wrong_order invalid",
            Rejection.UNKNOWN_USER, Rejection.WRONG_AMOUNT, Rejection.WRONG_ORDER, Rejection.INVALID);
        words("too_large missing_signature bad_signature untrusted_address",
            ErrorCode.TOO_LARGE, ErrorCode.MISSING_SIGNATURE, ErrorCode.BAD_SIGNATURE, ErrorCode.UNTRUSTED_ADDRESS);
        words("malformed stale test_event order_mismatch",
            ErrorCode.MALFORMED, ErrorCode.STALE, ErrorCode.TEST_EVENT, ErrorCode.ORDER_MISMATCH);
        same(Set.of(Provider.INSTANCE, Kind.INSTANCE, Action.INSTANCE, Rejection.INSTANCE, ErrorCode.INSTANCE).size(), 5);
        switch ("grant") {
            case Action.GRANT: break;
            case Kind.PAID + Provider.SPIL + Rejection.INVALID + ErrorCode.STALE:
            default: throw new AssertionError();
        }
    }

    static void verifying() {
        VerifierOptions options = new VerifierOptions().grantOn("order_paid").acceptTest(true).retryUnverified(true).maxBody(4096)
            .allowedAddresses(List.of("published", "192.0.2.0/24")).trustedProxies(List.of("10.0.0.1"));
        Verifier strict = new Verifier("xsolla", List.of("new", "s"), options);
        words("xsolla 4096", strict.getProvider(), strict.getMaxBody());
        BigDecimal price = new BigDecimal("19.99");
        SignedRequest sent = XSOLLA.callback(new Callback().kind("paid").transactionId("7").merchantReference("order-7")
            .userId("ada").amount(price).currency("EUR").item("sword", new BigDecimal(2)).isTest(true).now(NOW));
        words("POST ", sent.getMethod(), sent.getQuery());
        String text = new String(sent.getBody(), StandardCharsets.UTF_8);
        Map<String, List<String>> headers =
            Map.of("authorization", List.of(sent.getHeaders().get("Authorization")), "X-Forwarded-For", List.of("192.0.2.1"));
        Verifier open = new Verifier("xsolla", "s", new VerifierOptions().grantOn("order_paid").acceptTest(true));
        Event paid = strict.verify(sent.getBody(), headers, "", "10.0.0.1", NOW);
        for (Event each : List.of(paid, strict.verify(text, headers, "", "10.0.0.1", NOW),
                strict.verify(sent.getBody(), headers, null, "10.0.0.1"), strict.verify(text, headers, null, "10.0.0.1"),
                open.verify(sent.getBody(), headers, ""), open.verify(text, headers, ""), open.verify(text, headers))) {
            words("xsolla order_paid paid 7 order-7 ada", each.getProvider(), each.getType(), each.getKind(),
                each.getTransactionId(), each.getMerchantReference(), each.getUserId());
        }
        words("19.99 EUR 1999 true null null {} xsolla/test/7/order_paid/paid", paid.getAmount(), paid.getCurrency(),
            paid.getAmountMinor(), paid.isTest(), paid.getSubscription(), paid.getReason(), paid.getUnsigned(), paid.getIdempotencyKey());
        Item item = paid.getItems().get(0);
        words("sword 2 virtual_good null", item.getSku(), item.getQuantity(), item.getType(), item.getInBundle());
        same(Set.of(item), new HashSet<>(open.verify(text, headers).getItems()));
        same(((Map<?, ?>) paid.getPayload().get("order")).get("status"), "paid");
        same(paid.toJson().contains("\"amount_minor\""), true);
        Callback refund = new Callback().kind("refunded");
        Reason reason = event(refund).getReason();
        words("9 Cancellation by the user request", reason.getCode(), reason.getText());
        same(event(refund).getReason(), reason);
        Callback began = new Callback().kind("subscription_created").transactionId("7").now(NOW);
        Subscription plan = event(began).getSubscription();
        words("7 gems 2023-11-14T22:13:20+00:00 null", plan.getId(), plan.getPlanId(), plan.getNextChargeAt(), plan.getEndsAt());
        same(event(began).getSubscription(), plan);

        String json = "{\"notification_type\":\"new\"}";
        for (Object payload : List.of(json, json.getBytes(StandardCharsets.UTF_8), Map.of("notification_type", "new"))) {
            same(XSOLLA.sign(payload, NOW).getHeaders().get("Authorization"), "Signature 450b893d98aba8d8eeb65a7f69dada5feba1ff7c");
        }
        for (String provider : List.of("playerio", "spil", "carry1st", "tebex", "paymentwall", "stripe")) {
            SignedRequest each = new Signer(provider, "a:b").callback();
            Event read = new Verifier(provider, "a:b").verify(each.getBody(), each.getHeaders(), each.getQuery());
            words("paid player-1 200", read.getKind(), read.getUserId(), read.accept().getStatus());
        }
        String query = new Signer("paymentwall", "s", new VerifierOptions().signVersion(1)).callback().getQuery();
        Verifier first = new Verifier("paymentwall", "s", new VerifierOptions().option("sign_version", 1));
        same(first.verify("", Map.of(), query + "&x=1").getUnsigned().get("x"), "1");

        paid.checkOrder(new Order().amount(price).currency("eur").userId("ada").merchantReference("order-7"));
        Reply no = paid.reject("unknown_user", "who");
        words("400 application/json true", no.getStatus(), no.getHeaders().get("Content-Type"), no.getBody().contains("who"));
        words("204 500 400", paid.accept("grant").getStatus(), paid.retry().getStatus(), paid.reject("invalid").getStatus());
        same(Serializable.class.cast(paid.accept()), paid.accept("grant"));
        same(event(new Callback().type("user_search")).answer(Map.of("user", Map.of("id", "ada"))).getStatus(), 200);

        SignedRequest forged = new Signer("xsolla", "a guess").callback();
        SignedRequest old = new Signer("stripe", "s").callback(new Callback().now(NOW));
        new Verifier("stripe", "s", new VerifierOptions().maxAge(Duration.ofMinutes(10)))
            .verify(old.getBody(), old.getHeaders(), null, null, NOW + 500);
        words("too_large missing_signature missing_signature bad_signature untrusted_address malformed stale test_event order_mismatch",
            refused(strict, XSOLLA.sign(" ".repeat(5000)), "192.0.2.1").getCode(),
            thrown(VerificationException.class, () -> PLAIN.verify(text)).getCode(),
            thrown(VerificationException.class, () -> PLAIN.verify(sent.getBody())).getCode(),
            refused(PLAIN, forged, null).getCode(),
            refused(strict, sent, "198.51.100.1").getCode(),
            refused(PLAIN, XSOLLA.sign("["), null).getCode(),
            refused(new Verifier("stripe", List.of("s")), old, null).getCode(),
            refused(PLAIN, sent, null).getCode(),
            thrown(VerificationException.class, () -> paid.checkOrder(new Order().userId("eve"))).getCode());
        words("400 500", refused(PLAIN, forged, null).getReply().getStatus(), refused(strict, forged, "192.0.2.1").getReply().getStatus());
        thrown(ConfigException.class, () -> new Verifier("xsolla", "s"));
        thrown(IllegalArgumentException.class, () -> paid.checkOrder(new Order()));
        thrown(IllegalArgumentException.class, () -> new RejectException("no such reason"));
    }

    static Ledger.Handler failing(Ledger.Handler before, RuntimeException error) {
        return (event, action) -> {
            before.handle(event, action);
            throw error;
        };
    }

    static void ledger(Connection db, Statement sql) throws SQLException {
        sql.execute("CREATE TABLE goods (payment)");
        Ledger ledger = new Ledger(db, "eu");
        Ledger.Handler handle = (event, action) -> sql.execute("INSERT INTO goods VALUES ('" + action + " " + event.getTransactionId() + "')");
        Event paid = event(new Callback().transactionId("3"));
        thrown(ConfigException.class, () -> ledger.process(paid, handle));
        ledger.createTable();
        for (String database : List.of("sqlite", "postgresql", "mysql")) {
            same(Ledger.tableSql(database).contains("tillhook_ledger"), true);
        }
        same(ledger.adopt("xsolla", List.of("1", "2", "1")), 2);

        RejectException no = new RejectException("unknown_user", "who");
        words("unknown_user who", no.getReason(), no.getMessage());
        same(ledger.process(paid, failing(handle, no)), paid.reject("unknown_user", "who"));
        same(ledger.process(paid, failing(handle, new RetryException())), paid.retry());
        same(ledger.process(paid, (event, action) -> { event.checkOrder(new Order().userId("eve")); return null; }).getStatus(), 400);
        thrown(ArithmeticException.class, () -> ledger.process(paid, failing(handle, new ArithmeticException())));
        Event refund = event(new Callback().transactionId("2").kind("refunded"));
        for (Event each : List.of(paid, paid, event(new Callback().transactionId("1")), refund)) {
            same(ledger.process(each, handle).getStatus(), 204);
        }
        try (ResultSet goods = sql.executeQuery("SELECT group_concat(payment) FROM goods")) {
            words("true grant 3,notify 1,revoke 2", goods.next(), goods.getString(1));
        }
        same(ledger.process(event(new Callback().type("user_validation")), (event, action) -> true).getStatus(), 204);
        same(ledger.process(event(new Callback().type("get_pincode")), (event, action) -> Map.of("pin_code", "A")).getStatus(), 200);

        thrown(IllegalStateException.class, () -> ledger.record(paid));
        db.setAutoCommit(false);
        words("duplicate grant", ledger.record(paid), new Ledger(db).record(paid));
        db.rollback();

        Set<String> keys = new HashSet<>(Set.of("eu/xsolla/live/9/order_paid/paid", "eu/xsolla/live/9/first"));
        Ledger.Store store = keys::add;
        Ledger own = new Ledger(store, "eu");
        same(own.record(event(new Callback().transactionId("9"))), "duplicate");
        same(own.record(event(new Callback().transactionId("9").kind("refunded"))), "revoke");
        words("1 false", new Ledger(key -> keys.add(key)).adopt("xsolla", Set.of("9")), store.claim("/xsolla/live/9/first"));
    }

    /** Never called. Java refuses to catch a checked exception that the call no longer declares. */
    static void declared(Connection db, Ledger ledger, Event event, Ledger.Store store, Ledger.Handler handler) {
        try { new Ledger(db); } catch (SQLException expected) { }
        try { new Ledger(db, ""); } catch (SQLException expected) { }
        try { ledger.createTable(); } catch (SQLException expected) { }
        try { ledger.adopt("", List.of()); } catch (SQLException expected) { }
        try { ledger.record(event); } catch (SQLException expected) { }
        try { ledger.process(event, handler); } catch (SQLException expected) { }
        try { store.claim(""); } catch (SQLException expected) { }
        new Ledger(store, "");
    }

    static void token() {
        String payload = "{\"settings\":{\"project_id\":1},\"user\":{\"id\":{\"value\":\"ada\"}}}";
        TokenRequest request = new TokenRequest(7300, "key", payload);
        same(request.getUrl(), "https://api.xsolla.com/merchant/v2/merchants/7300/token");
        same(new TokenRequest("7300", "key", payload).getBody(), payload);
        same(request.headers().get("Authorization"), "Basic NzMwMDprZXk=");
        Token token = request.readResponse(200, "{\"token\":\"t\"}".getBytes(StandardCharsets.UTF_8));
        words("t https://secure.xsolla.com/paystation4/?token=t", token.getToken(), token.getUrl());
        same(token.copy(token.component1(), token.component2()), new Token("t", token.getUrl()));
        String body = "{\"message\":\"no\",\"request_id\":\"r\",\"extended_message\":{\"property_errors\":{\"a\":[\"b\"]}}}";
        TokenException error = thrown(TokenException.class, () -> request.readResponse(422, body));
        words("422 no r {a=[b]}", error.getStatus(), error.getXsollaMessage(), error.getRequestId(), error.getFieldErrors());
    }

    public static void main(String[] arguments) throws SQLException {
        constants();
        verifying();
        try (Connection db = DriverManager.getConnection("jdbc:sqlite::memory:"); Statement sql = db.createStatement()) {
            ledger(db, sql);
        }
        token();
        System.out.println("ok");
    }
}
