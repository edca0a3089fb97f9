/* A program on the C ABI of 0.1.0. It calls every function of that header. */
#include <assert.h>
#include <stdio.h>
#include <string.h>
#include <tillhook.h>

#define NOW 1700000000
#define TEXT(text) text, strlen(text)
#define OK(call) assert((call) == TILLHOOK_OK)
#define XSOLLA "{\"grant_on\": \"order_paid\", \"accept_test\": true"

static const tillhook_bytes secrets[] = {{"a:b", 3}, {"new", 3}};
static tillhook_error *error;
static tillhook_bytes text, name;

static int is(tillhook_bytes found, const char *wanted) {
    if (!wanted || !found.data) return !wanted && !found.data;
    return found.len == strlen(wanted) && strcmp(found.data, wanted) == 0;
}

static int field_is(const tillhook_event *event, const char *field, const char *wanted) {
    OK(tillhook_event_field(event, field, &text, &error));
    return is(text, wanted);
}

static int field_has(const tillhook_event *event, const char *field, const char *part) {
    OK(tillhook_event_field(event, field, &text, &error));
    return strstr(text.data, part) != NULL;
}

static int item_is(const tillhook_event *event, const char *field, const char *wanted) {
    OK(tillhook_event_item_field(event, 0, field, &text, &error));
    return is(text, wanted);
}

static void replied(tillhook_reply *reply, uint16_t wanted, const char *part) {
    uint16_t status;
    OK(tillhook_reply_status(reply, &status));
    OK(tillhook_reply_body(reply, &text));
    assert(status == wanted && strstr(text.data, part));
    tillhook_reply_free(reply);
}

static void failed(tillhook_status status, tillhook_status wanted, uint16_t http) {
    tillhook_reply *reply;
    assert(status == wanted);
    OK(tillhook_error_message(error, &text));
    assert(text.len > 0);
    OK(tillhook_error_reply(error, &reply));
    replied(reply, http, "");
    tillhook_error_free(error);
    error = NULL;
}

/* A realistic callback from `values`, or else `payload` signed at NOW. */
static tillhook_request *sent(const char *provider, const char *values, const char *payload) {
    const int64_t now = NOW;
    tillhook_signer *signer;
    tillhook_request *request;
    OK(tillhook_signer_new(provider, secrets, 1, NULL, &signer, &error));
    if (payload) OK(tillhook_signer_sign(signer, TEXT(payload), &now, &request, &error));
    if (!payload) OK(tillhook_signer_callback(signer, values, &request, &error));
    tillhook_signer_free(signer);
    return request;
}

/* Frees the request and the verifier, neither of which the event needs. */
static tillhook_status verify(const char *provider, const char *options, tillhook_request *request,
                              tillhook_event **event) {
    tillhook_verifier *verifier;
    tillhook_status status;
    OK(tillhook_verifier_new(provider, secrets, 2, options, &verifier, &error));
    status = tillhook_verify(verifier, request, event, &error);
    tillhook_verifier_free(verifier);
    tillhook_request_free(request);
    return status;
}

static tillhook_event *xsolla(const char *values) {
    tillhook_event *event;
    OK(verify("xsolla", XSOLLA "}", sent("xsolla", values, NULL), &event));
    return event;
}

static void constants(void) {
    static const struct {
        tillhook_status status, number;
        const char *word;
    } all[] = {
        {TILLHOOK_OK, 0, "ok"},
        {TILLHOOK_TOO_LARGE, 1, "too_large"},
        {TILLHOOK_MISSING_SIGNATURE, 2, "missing_signature"},
        {TILLHOOK_BAD_SIGNATURE, 3, "bad_signature"},
        {TILLHOOK_UNTRUSTED_ADDRESS, 4, "untrusted_address"},
        {TILLHOOK_MALFORMED, 5, "malformed"},
        {TILLHOOK_STALE, 6, "stale"},
        {TILLHOOK_TEST_EVENT, 7, "test_event"},
        {TILLHOOK_ORDER_MISMATCH, 8, "order_mismatch"},
        {TILLHOOK_CONFIG, 100, "config"},
        {TILLHOOK_MISUSE, 101, "misuse"},
        {TILLHOOK_CLAIM_FAILED, 102, "claim_failed"},
        {TILLHOOK_PANIC, 103, "panic"},
        {TILLHOOK_TOKEN_REFUSED, 104, "token_refused"},
    };
    for (size_t i = 0; i < sizeof all / sizeof *all; i++) {
        assert(all[i].status == all[i].number);
        assert(strcmp(tillhook_status_name(all[i].status), all[i].word) == 0);
    }
    assert(tillhook_abi_version() == TILLHOOK_ABI_VERSION && TILLHOOK_KEY_SIZE == 256);
    assert(strchr(tillhook_version(), '.'));
}

static void events(void) {
    tillhook_request *original = sent("xsolla",
        "{\"kind\": \"paid\", \"transaction_id\": \"7\", \"merchant_reference\": \"order-7\","
        " \"user_id\": \"ada\", \"amount\": \"19.99\", \"currency\": \"EUR\", \"is_test\": true,"
        " \"items\": [{\"sku\": \"sword\", \"quantity\": 2}], \"now\": 1700000000}", NULL);
    tillhook_request *request;
    tillhook_event *event;
    tillhook_order *order;
    tillhook_reply *reply;
    size_t count;

    OK(tillhook_request_field(original, "method", &text));
    assert(is(text, "POST"));
    OK(tillhook_request_field(original, "body", &text));
    OK(tillhook_request_new(text.data, text.len, &request, &error));
    for (size_t i = 0;; i++) {
        OK(tillhook_request_header(original, i, &name, &text));
        if (!name.data) break;
        OK(tillhook_request_add_header(request, name.data, name.len, text.data, text.len));
    }
    tillhook_request_free(original);
    OK(tillhook_request_add_header(request, TEXT("X-Forwarded-For"), TEXT("192.0.2.1")));
    OK(tillhook_request_set_remote_addr(request, TEXT("10.0.0.1")));
    OK(verify("xsolla",
              XSOLLA ", \"allowed_addresses\": [\"published\", \"192.0.2.0/24\"],"
                     " \"trusted_proxies\": [\"10.0.0.1\"]}",
              request, &event));

    assert(field_is(event, "provider", "xsolla") && field_is(event, "type", "order_paid"));
    assert(field_is(event, "kind", "paid") && field_is(event, "transaction_id", "7"));
    assert(field_is(event, "merchant_reference", "order-7") && field_is(event, "user_id", "ada"));
    assert(field_is(event, "amount", "19.99") && field_is(event, "currency", "EUR"));
    assert(field_is(event, "amount_minor", "1999") && field_is(event, "is_test", "true"));
    assert(field_is(event, "idempotency_key", "xsolla/test/7/order_paid/paid"));
    assert(field_is(event, "subscription.id", NULL) && field_is(event, "reason.code", NULL));
    assert(field_is(event, "unsigned", "{}") && field_has(event, "payload", "\"order_paid\""));
    assert(field_has(event, "json", "\"amount_minor\""));
    OK(tillhook_event_item_count(event, &count));
    assert(count == 1 && item_is(event, "sku", "sword") && item_is(event, "quantity", "2"));
    assert(item_is(event, "type", "virtual_good") && item_is(event, "in_bundle", NULL));
    failed(tillhook_event_field(event, "no such field", &text, &error), TILLHOOK_MISUSE, 500);

    OK(tillhook_order_new(&order));
    OK(tillhook_order_set(order, "amount", TEXT("19.990")));
    OK(tillhook_order_set(order, "currency", TEXT("eur")));
    OK(tillhook_order_set(order, "merchant_reference", TEXT("order-7")));
    OK(tillhook_event_check_order(event, order, &error));
    OK(tillhook_order_set(order, "user_id", TEXT("eve")));
    failed(tillhook_event_check_order(event, order, &error), TILLHOOK_ORDER_MISMATCH, 400);
    tillhook_order_free(order);

    OK(tillhook_event_accept(event, NULL, &reply, &error));
    replied(reply, 204, "");
    OK(tillhook_event_accept(event, "grant", &reply, NULL));
    replied(reply, 204, "");
    OK(tillhook_event_retry(event, &reply, &error));
    replied(reply, 500, "");
    OK(tillhook_event_reject(event, "wrong_amount", NULL, 0, &reply, &error));
    replied(reply, 400, "INCORRECT_AMOUNT");
    OK(tillhook_event_reject(event, "unknown_user", TEXT("who"), &reply, &error));
    OK(tillhook_reply_header(reply, 0, &name, &text));
    assert(is(name, "Content-Type") && is(text, "application/json"));
    OK(tillhook_reply_header(reply, 99, &name, &text));
    assert(is(name, NULL) && is(text, NULL));
    replied(reply, 400, "who");
    tillhook_event_free(event);

    event = xsolla("{\"type\": \"user_search\"}");
    OK(tillhook_event_answer(event, TEXT("{\"user\": {\"id\": \"ada\"}}"), &reply, &error));
    replied(reply, 200, "ada");
    tillhook_event_free(event);
    event = xsolla("{\"kind\": \"refunded\"}");
    assert(field_is(event, "reason.code", "9") && field_has(event, "reason.text", "Cancellation"));
    tillhook_event_free(event);
    event = xsolla("{\"kind\": \"subscription_created\", \"transaction_id\": 7}");
    assert(field_is(event, "subscription.id", "7") && field_is(event, "subscription.ends_at", NULL));
    assert(field_is(event, "subscription.plan_id", "gems"));
    assert(field_has(event, "subscription.next_charge_at", "+00:00"));
    tillhook_event_free(event);
}

static void verifiers(void) {
    const char *providers[] = {"playerio", "spil", "carry1st", "tebex", "paymentwall", "stripe"};
    tillhook_verifier *verifier;
    tillhook_signer *signer;
    tillhook_request *request, *original;
    tillhook_event *event;
    const char *header;
    size_t size;
    int reads_signature = 0;

    for (size_t i = 0; i < sizeof providers / sizeof *providers; i++) {
        OK(tillhook_verifier_new(providers[i], secrets, 1, NULL, &verifier, &error));
        request = sent(providers[i], NULL, NULL);
        OK(tillhook_verify(verifier, request, &event, &error));
        assert(field_is(event, "kind", "paid") && field_is(event, "user_id", "player-1"));
        tillhook_event_free(event);
        tillhook_request_free(request);
        tillhook_verifier_free(verifier);
    }
    OK(tillhook_verifier_new("xsolla", secrets, 2, XSOLLA ", \"max_body\": 9}", &verifier, &error));
    OK(tillhook_verifier_max_body(verifier, &size));
    for (size_t i = 0;; i++) {
        OK(tillhook_verifier_header_name(verifier, i, &header));
        if (!header) break;
        reads_signature |= strcmp(header, "authorization") == 0;
    }
    assert(size == 9 && reads_signature);
    tillhook_verifier_free(verifier);

    OK(tillhook_signer_new("paymentwall", secrets, 1, "{\"sign_version\": 2}", &signer, &error));
    OK(tillhook_signer_sign(signer, TEXT("uid=ada&type=0&ref=1&currency=5"), NULL, &original, NULL));
    OK(tillhook_request_field(original, "query", &text));
    OK(tillhook_request_new(NULL, 0, &request, &error));
    OK(tillhook_request_set_query(request, text.data, text.len));
    OK(verify("paymentwall", "{\"sign_version\": 2}", request, &event));
    tillhook_event_free(event);
    tillhook_request_free(original);
    tillhook_signer_free(signer);

    request = sent("stripe", NULL, "{\"type\": \"new\"}");
    OK(tillhook_request_set_now(request, NOW + 500));
    OK(verify("stripe", "{\"max_age\": 600}", request, &event));
    tillhook_event_free(event);

    request = sent("stripe", NULL, "{\"type\": \"new\"}");
    failed(verify("stripe", NULL, request, &event), TILLHOOK_STALE, 400);
    request = sent("xsolla", NULL, NULL);
    failed(verify("xsolla", XSOLLA ", \"max_body\": 9}", request, &event), TILLHOOK_TOO_LARGE, 500);
    OK(tillhook_request_new(TEXT("{}"), &request, &error));
    failed(verify("xsolla", XSOLLA "}", request, &event), TILLHOOK_MISSING_SIGNATURE, 400);
    OK(tillhook_request_new(TEXT("{}"), &request, &error));
    OK(tillhook_request_add_header(request, TEXT("authorization"), TEXT("Signature 00")));
    failed(verify("xsolla", XSOLLA ", \"retry_unverified\": true}", request, &event),
           TILLHOOK_BAD_SIGNATURE, 500);
    request = sent("xsolla", NULL, NULL);
    OK(tillhook_request_set_remote_addr(request, TEXT("198.51.100.1")));
    failed(verify("xsolla", XSOLLA ", \"allowed_addresses\": [\"published\"]}", request, &event),
           TILLHOOK_UNTRUSTED_ADDRESS, 500);
    request = sent("xsolla", NULL, "[");
    failed(verify("xsolla", XSOLLA "}", request, &event), TILLHOOK_MALFORMED, 500);
    request = sent("xsolla", "{\"is_test\": true}", NULL);
    failed(verify("xsolla", "{\"grant_on\": \"payment\"}", request, &event), TILLHOOK_TEST_EVENT,
           204);
    failed(tillhook_verifier_new("xsolla", secrets, 1, NULL, &verifier, &error), TILLHOOK_CONFIG,
           500);
    assert(tillhook_verify(NULL, NULL, &event, NULL) == TILLHOOK_MISUSE);
    tillhook_event_free(NULL);
}

typedef struct {
    char keys[64][TILLHOOK_KEY_SIZE];
    size_t count;
} table;

static int claim(void *context, const char *key, size_t key_len) {
    table *claimed = context;
    if (!claimed) return -1;
    assert(strlen(key) == key_len && key_len < TILLHOOK_KEY_SIZE && claimed->count < 64);
    for (size_t i = 0; i < claimed->count; i++)
        if (strcmp(claimed->keys[i], key) == 0) return 0;
    strcpy(claimed->keys[claimed->count++], key);
    return 1;
}

static void ledger(void) {
    static const char *deliveries[][2] = {
        {"{\"transaction_id\": 9}", "duplicate"},
        {"{\"transaction_id\": 9, \"kind\": \"refunded\"}", "revoke"},
        {"{\"transaction_id\": 1}", "notify"},
        {"{\"transaction_id\": 2}", "grant"},
        {"{\"type\": \"user_validation\"}", "question"},
    };
    const char *databases[] = {"sqlite", "postgresql", "mysql"};
    const char *statements[] = {"table", "claim", "begin", "savepoint", "release", "rewind"};
    static table recorded = {{"eu/xsolla/live/9/order_paid/paid", "eu/xsolla/live/9/first"}, 2};
    static table stepped;
    const tillhook_claim callback = claim;
    char key[TILLHOOK_KEY_SIZE];
    const char *action, *sql, *failure;
    tillhook_event *event;
    uint32_t wait;

    OK(tillhook_ledger_adoption_key("xsolla", TEXT("eu"), TEXT("1"), key, &error));
    assert(strcmp(key, "eu/xsolla/live/1/first") == 0 && claim(&recorded, TEXT(key)));
    stepped = recorded;
    for (size_t i = 0; i < sizeof deliveries / sizeof *deliveries; i++) {
        uint8_t results[16] = {0};
        event = xsolla(deliveries[i][0]);
        OK(tillhook_ledger_record(event, TEXT("eu"), callback, &recorded, &action, &error));
        assert(strcmp(action, deliveries[i][1]) == 0);
        for (size_t count = 0;; count++) {
            OK(tillhook_ledger_step(event, TEXT("eu"), results, count, key, &action, &error));
            if (action) break;
            assert(count < sizeof results);
            results[count] = (uint8_t)claim(&stepped, TEXT(key));
        }
        assert(strcmp(action, deliveries[i][1]) == 0);
        tillhook_event_free(event);
    }
    event = xsolla(NULL);
    failed(tillhook_ledger_record(event, NULL, 0, claim, NULL, &action, &error),
           TILLHOOK_CLAIM_FAILED, 500);
    tillhook_event_free(event);

    for (size_t i = 0; i < 3; i++) {
        for (size_t j = 0; j < 6; j++) {
            OK(tillhook_ledger_sql(databases[i], statements[j], &sql, &error));
            assert(strstr(sql, j < 2 ? "tillhook_ledger" : ""));
            /* Programs bind the key and nothing else. */
            const char *mark = strchr(sql, "?$?"[i]);
            assert(j != 1 || (mark && !strchr(mark + 1, *mark)));
        }
    }
    OK(tillhook_ledger_diagnose("40001", TEXT("could not serialize access"), 1, &failure, &wait));
    assert(strcmp(failure, "transient") == 0 && wait > 0);
    OK(tillhook_ledger_diagnose(NULL, TEXT("no such table: tillhook_ledger"), 1, &failure, &wait));
    assert(strcmp(failure, "missing_table") == 0 && wait == 0);
    OK(tillhook_ledger_diagnose("25P02", TEXT("transaction is aborted"), 1, &failure, &wait));
    assert(strcmp(failure, "transaction_lost") == 0 && wait == 0);
    OK(tillhook_ledger_diagnose("23505", TEXT("duplicate key"), 1, &failure, &wait));
    assert(strcmp(failure, "other") == 0 && wait == 0);
}

static void token(void) {
    const char *payload = "{\"settings\":{\"project_id\":1},\"user\":{\"id\":{\"value\":\"ada\"}}}";
    const char *refusal = "{\"message\":\"no\",\"request_id\":\"r\","
                          "\"extended_message\":{\"property_errors\":{\"a\":[\"b\"]}}}";
    const char *fields[][2] = {{"status", "422"},
                               {"xsolla_message", "no"},
                               {"request_id", "r"},
                               {"field_errors", "{\"a\":[\"b\"]}"}};
    tillhook_xsolla_token_request *request;
    tillhook_xsolla_token *token;
    int has_key = 0;

    OK(tillhook_xsolla_token_request_new(TEXT("7300"), TEXT("key"), TEXT(payload), &request, &error));
    OK(tillhook_xsolla_token_request_field(request, "url", &text));
    assert(is(text, "https://api.xsolla.com/merchant/v2/merchants/7300/token"));
    OK(tillhook_xsolla_token_request_field(request, "body", &text));
    assert(is(text, payload));
    for (size_t i = 0;; i++) {
        OK(tillhook_xsolla_token_request_header(request, i, &name, &text));
        if (!name.data) break;
        has_key |= is(name, "Authorization") && is(text, "Basic NzMwMDprZXk=");
    }
    assert(has_key);

    OK(tillhook_xsolla_token_request_read_response(request, 200, TEXT("{\"token\":\"t\"}"), &token,
                                                   &error));
    OK(tillhook_xsolla_token_field(token, "token", &text));
    assert(is(text, "t"));
    OK(tillhook_xsolla_token_field(token, "url", &text));
    assert(is(text, "https://secure.xsolla.com/paystation4/?token=t"));
    tillhook_xsolla_token_free(token);

    assert(tillhook_xsolla_token_request_read_response(request, 422, TEXT(refusal), &token,
                                                       &error) == TILLHOOK_TOKEN_REFUSED);
    for (size_t i = 0; i < 4; i++) {
        OK(tillhook_xsolla_token_error_field(error, fields[i][0], &text));
        assert(is(text, fields[i][1]));
    }
    tillhook_error_free(error);
    tillhook_xsolla_token_request_free(request);
}

int main(void) {
    constants();
    events();
    verifiers();
    ledger();
    token();
    puts("ok");
    return 0;
}
