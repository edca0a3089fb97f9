/* A ledger that remembers purchases, on the example's adapter for SQLite. */
#undef NDEBUG
#include <assert.h>
#include <stdio.h>
#include <string.h>

#include "../../examples/c/adapter.h"

#define OK(call) assert((call) == TILLHOOK_OK)
#define PLAYER "Zoë 😀"
#define METADATA "'metadata':{'user_id':'" PLAYER "'}"
#define PRICE "'amount':250,'currency':'eur'"
#define REFUND(id) "'id':'ch_1','refunded':true,'payment_intent':'" id "'," PRICE
#define FAILED_REFUND "'id':'re_1','status':'failed','payment_intent':'pi_1'," PRICE
#define SESSION                                                                                    \
    "'id':'cs_1','payment_intent':'pi_1','payment_status':'paid','client_reference_id':'order-1'," \
    "'amount_total':250,'currency':'eur'," METADATA
#define INVOICE                                                                                    \
    "'id':'in_1','amount_paid':250,'currency':'eur',"                                              \
    "'lines':{'data':[{'type':'subscription','price':{'id':'vip'},'quantity':2}]},"                \
    "'parent':{'subscription_details':{'subscription':'sub_1'," METADATA "}}"
#define LINK "'invoice':'in_1','payment':{'payment_intent':'pi_2'}"
#define ORDER " pi_1 order-1 " PLAYER " 2.50 EUR"
#define PERIOD " in_1 null " PLAYER " 2.50 EUR " PLAYER " vip 2"

static sqlite3 *db;
static tillhook_adapter *adapter;
/* The handler's last action, and the purchase that it saw. */
static char seen[256];

/* `members` is JSON in single quotes. */
static tillhook_event *event_of(const char *type, int created, const char *members) {
    const char *options = "{\"restore\": true, \"subscriptions\": true}";
    tillhook_bytes secret = {"secret", 6};
    tillhook_signer *signer = NULL;
    tillhook_verifier *verifier = NULL;
    tillhook_request *request = NULL;
    tillhook_event *event = NULL;
    char json[512];
    snprintf(json, sizeof json,
             "{'id':'evt_%d','type':'%s','created':%d,'livemode':true,'data':{'object':{%s}}}",
             created, type, created, members);
    for (char *at = json; (at = strchr(at, '\''));) *at = '"';
    OK(tillhook_signer_new("stripe", &secret, 1, NULL, &signer, NULL));
    OK(tillhook_signer_sign(signer, json, strlen(json), NULL, &request, NULL));
    OK(tillhook_verifier_new("stripe", &secret, 1, options, &verifier, NULL));
    OK(tillhook_verify(verifier, request, &event, NULL));
    tillhook_signer_free(signer);
    tillhook_verifier_free(verifier);
    tillhook_request_free(request);
    return event;
}

static void note(tillhook_bytes text) { strcat(strcat(seen, " "), text.data ? text.data : "null"); }

static tillhook_reply *handle(void *context, void *transaction, const tillhook_event *event,
                              const char *action, tillhook_call *call) {
    const char *fields[] = {"purchase.transaction_id", "purchase.merchant_reference",
                            "purchase.user_id", "purchase.amount", "purchase.currency"};
    const char *parts[] = {"user_id", "sku", "quantity"};
    tillhook_reply *reply = NULL;
    tillhook_bytes text;
    size_t count = 0;
    (void)context, (void)transaction, (void)call;
    strcpy(seen, action);
    if (tillhook_event_good_count(event, "purchase.goods", &count, NULL) == TILLHOOK_OK) {
        for (size_t i = 0; i < 5; i++) {
            OK(tillhook_event_field(event, fields[i], &text, NULL));
            note(text);
        }
    }
    for (size_t i = 0; i < count * 3; i++) {
        OK(tillhook_event_good_field(event, "purchase.goods", i / 3, parts[i % 3], &text, NULL));
        note(text);
    }
    OK(tillhook_event_accept(event, action, &reply, NULL));
    return reply;
}

static void deliver(const char *type, int created, const char *members, const char *wanted) {
    tillhook_event *event = event_of(type, created, members);
    tillhook_reply *reply = NULL;
    tillhook_bytes early;
    OK(tillhook_event_field(event, "purchase.transaction_id", &early, NULL));
    assert(!early.data);
    seen[0] = '\0';
    OK(tillhook_ledger_process(event, NULL, 0, adapter, handle, db, &reply, NULL));
    if (strcmp(seen, wanted) != 0) fprintf(stderr, "%s gave \"%s\"\n", type, seen);
    assert(strcmp(seen, wanted) == 0);
    tillhook_reply_free(reply);
    tillhook_event_free(event);
}

static int count_claim(void *claims, const char *key, size_t key_len) {
    (void)key, (void)key_len;
    return ++*(int *)claims > 0;
}

static void claims_are_not_enough(const tillhook_event *event) {
    char key[TILLHOOK_KEY_SIZE];
    const char *action = NULL;
    int claims = 0;
    assert(tillhook_ledger_record(event, NULL, 0, count_claim, &claims, &action, NULL) ==
           TILLHOOK_CONFIG);
    assert(tillhook_ledger_step(event, NULL, 0, NULL, 0, key, &action, NULL) == TILLHOOK_CONFIG);
    assert(!claims && !action);
}

static void the_first_table_is_not_enough(const tillhook_event *event) {
    const char *sql = NULL;
    tillhook_reply *reply = NULL;
    tillhook_error *error = NULL;
    tillhook_bytes message;
    OK(tillhook_ledger_sql("sqlite", "table", &sql, NULL));
    assert(sqlite3_exec(db, sql, NULL, NULL, NULL) == SQLITE_OK);
    assert(tillhook_ledger_process(event, NULL, 0, adapter, handle, db, &reply, &error) ==
           TILLHOOK_CONFIG);
    OK(tillhook_error_message(error, &message));
    assert(strstr(message.data, "tillhook_ledger_schema_sql"));
    tillhook_error_free(error);
}

int main(void) {
    tillhook_event *event = event_of("checkout.session.completed", 1, SESSION);
    assert(sqlite3_open(":memory:", &db) == SQLITE_OK);
    OK(tillhook_adapter_new("sqlite", NULL, adapter_transaction, adapter_execute, &adapter, NULL));
    claims_are_not_enough(event);
    the_first_table_is_not_enough(event);
    tillhook_event_free(event);

    assert(adapter_create_tables(db) == 0);
    deliver("checkout.session.completed", 1, SESSION, "grant" ORDER);
    deliver("charge.refunded", 2, REFUND("pi_1"), "revoke" ORDER);
    deliver("refund.failed", 3, FAILED_REFUND, "restore" ORDER);
    deliver("refund.failed", 3, FAILED_REFUND, "");
    deliver("invoice.paid", 4, INVOICE, "grant" PERIOD);
    deliver("invoice_payment.paid", 5, LINK, "notify");
    deliver("charge.refunded", 6, REFUND("pi_2"), "revoke" PERIOD);
    tillhook_adapter_free(adapter);
    return sqlite3_close(db);
}
