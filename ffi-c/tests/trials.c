/* The ledger on the example's adapter for SQLite: the core's trials, and what is C's own. */
#undef NDEBUG
#include <assert.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "../../examples/c/adapter.h"

/* No part of the ABI. */
typedef struct tillhook_run tillhook_run;
tillhook_status tillhook_run_trials(const char *, const char **, tillhook_run **, void *);
const char *tillhook_run_next(tillhook_run *, const char *, size_t, void *);
void tillhook_run_free(tillhook_run *);

#define GIVES(call, wanted) expect((call) == (wanted), __LINE__)
#define OK(call) GIVES(call, TILLHOOK_OK)
#define MISUSE(call) GIVES(call, TILLHOOK_MISUSE)
#define IS(a, b) (strcmp(a, b) == 0)

static void expect(int holds, int line) {
    if (holds) return;
    fprintf(stderr, "trials.c:%d failed\n", line);
    abort();
}

static sqlite3 *db;
/* Pairs of a move and its SQL, up to a NULL, for the handler's next call. */
static const char *const *script;
static const char *again[] = {"run", "SELECT 1", NULL};

static tillhook_event *event_of(const char *field, const char *value) {
    tillhook_bytes secret = {"secret", 6};
    tillhook_signer *signer = NULL;
    tillhook_verifier *verifier = NULL;
    tillhook_request *request = NULL;
    tillhook_event *event = NULL;
    const char *options = "{\"grant_on\": \"order_paid\"}";
    char values[80];
    snprintf(values, sizeof values, "{\"%s\": \"%s\"}", field, value);
    OK(tillhook_signer_new("xsolla", &secret, 1, NULL, &signer, NULL));
    OK(tillhook_signer_callback(signer, values, &request, NULL));
    OK(tillhook_verifier_new("xsolla", &secret, 1, options, &verifier, NULL));
    OK(tillhook_verify(verifier, request, &event, NULL));
    /* So the ledger has nothing with which to verify again. */
    tillhook_signer_free(signer);
    tillhook_verifier_free(verifier);
    tillhook_request_free(request);
    return event;
}

static int exec(const char *sql) { return sqlite3_exec(db, sql, NULL, NULL, NULL); }

/* C has neither lazy values nor work that outlives a function, so those moves run at once. */
static tillhook_reply *play(void *context, void *transaction, const tillhook_event *event,
                            const char *action, tillhook_call *call) {
    const char *const *move = script;
    tillhook_reply *reply = NULL;
    assert(context == db && transaction == db);
    MISUSE(tillhook_call_work(call, db));
    for (script = again; *move && !reply; move += 2) {
        if (IS(*move, "throw")) return NULL;
        if (IS(*move, "retry")) {
            OK(tillhook_event_retry(event, &reply, NULL));
        } else if (IS(*move, "reject")) {
            OK(tillhook_event_reject(event, "invalid", NULL, 0, &reply, NULL));
        } else if (IS(*move, "answer")) {
            OK(tillhook_event_answer(event, move[1], strlen(move[1]), &reply, NULL));
        } else if (exec(move[1]) != SQLITE_OK && !IS(*move, "swallow")) {
            adapter_failed(db, call);
            return NULL;
        }
    }
    if (!reply) OK(tillhook_event_accept(event, action, &reply, NULL));
    return reply;
}

static char said[1000]; /* The last delivery's error, or its reply's body. */

static int deliver(const tillhook_adapter *adapter, const char *name_space, tillhook_event *event,
                   const char *const *moves) {
    tillhook_reply *reply = NULL;
    tillhook_error *error = NULL;
    tillhook_bytes text;
    uint16_t status;
    script = moves;
    if (tillhook_ledger_process(event, name_space, strlen(name_space), adapter, play, db, &reply,
                                &error)) {
        OK(tillhook_error_reply(error, &reply));
    }
    OK(error ? tillhook_error_message(error, &text) : tillhook_reply_body(reply, &text));
    snprintf(said, sizeof said, "%s", text.data);
    OK(tillhook_reply_status(reply, &status));
    assert(sqlite3_get_autocommit(db));
    tillhook_reply_free(reply);
    tillhook_error_free(error);
    tillhook_event_free(event);
    return status;
}

static int settle(const tillhook_adapter *adapter, const char *name_space, const char *id) {
    int was_in_doubt = -1;
    OK(tillhook_ledger_settle("xsolla", name_space, strlen(name_space), id, strlen(id), adapter, db,
                              &was_in_doubt, NULL));
    return was_in_doubt;
}

static char report[1000];
static size_t report_len;

static void add(const char *field) {
    assert(report_len + strlen(field) < sizeof report);
    report_len += (size_t)sprintf(report + report_len, "%s", field) + 1;
}

static int add_row(void *unused, int count, char **values, char **names) {
    (void)unused, (void)count, (void)names;
    add(values[0]);
    return 0;
}

static size_t findings(tillhook_transaction transaction) {
    tillhook_adapter *adapter = NULL;
    tillhook_run *trials = NULL;
    const char *name_space = NULL;
    OK(tillhook_adapter_new("sqlite", NULL, transaction, adapter_execute, &adapter, NULL));
    OK(tillhook_run_trials("sqlite", &name_space, &trials, NULL));
    report_len = 0;
    for (add("done");;) {
        static char text[8000];
        const char *task[64] = {text};
        char number[16];
        size_t count = 1;
        snprintf(text, sizeof text, "%s", tillhook_run_next(trials, report, report_len - 1, NULL));
        for (char *at = text; count < 63 && (at = strchr(at, 0xff)); task[count++] = at) *at++ = 0;
        report_len = 0;
        if (IS(task[0], "findings")) {
            for (size_t i = 1; i < count; i++) puts(task[i]);
            tillhook_run_free(trials);
            tillhook_adapter_free(adapter);
            return count - 1;
        } else if (IS(task[0], "execute")) {
            add(task[2]);
            assert(sqlite3_exec(db, task[1], add_row, NULL, NULL) == SQLITE_OK);
            if (IS(task[2], "count")) add("0");
        } else if (IS(task[0], "settle")) {
            assert(settle(adapter, name_space, task[1]) == 1);
            add("done");
        } else {
            tillhook_event *event = event_of("transaction_id", task[1]);
            again[1] = task[2];
            snprintf(number, sizeof number, "%d", deliver(adapter, name_space, event, task + 3));
            again[1] = "SELECT 1";
            add("count");
            add(number);
        }
    }
}

static int never_commits(void *connection, tillhook_call *call) {
    exec("BEGIN");
    tillhook_status status = tillhook_call_work(call, connection);
    exec("ROLLBACK");
    return status == TILLHOOK_OK ? 0 : -1;
}

static void a_payment_in_doubt(const tillhook_adapter *adapter) {
    const char *commits[] = {"run", "COMMIT", "throw", "", NULL};
    GIVES(deliver(adapter, "", event_of("transaction_id", "1"), commits), 500);
    assert(strstr(said, "in doubt") && strstr(said, "tillhook_ledger_settle"));
    GIVES(deliver(adapter, "", event_of("transaction_id", "1"), again), 500);
    assert(settle(adapter, "", "1") == 1);
    assert(settle(adapter, "", "1") == 0);
    GIVES(deliver(adapter, "", event_of("transaction_id", "1"), commits), 204);
}

static void replies_and_errors(const tillhook_adapter *adapter) {
    const char *answers[] = {"answer", "{\"pin_code\":\"K\"}", NULL};
    const char *rejects[] = {"reject", "", NULL}, *fails[] = {"run", "SELECT nothing_", NULL};
    GIVES(deliver(adapter, "", event_of("type", "get_pincode"), answers), 200);
    assert(IS(said, answers[1]));
    GIVES(deliver(adapter, "", event_of("type", "user_validation"), again), 204);
    GIVES(deliver(adapter, "", event_of("transaction_id", "2"), rejects), 400);
    GIVES(deliver(adapter, "", event_of("transaction_id", "2"), fails), 500);
    assert(IS(said, "the handler failed: no such column: nothing_"));
}

static void record_and_check(const tillhook_adapter *adapter, const tillhook_event *event) {
    const char *action = NULL;
    exec("BEGIN");
    OK(tillhook_ledger_record_with(event, NULL, 0, adapter, db, &action, NULL));
    assert(IS(action, "grant"));
    OK(tillhook_ledger_check(event, NULL, 0, adapter, db, NULL));
    exec("ROLLBACK");
    assert(tillhook_ledger_check(event, NULL, 0, adapter, db, NULL) == TILLHOOK_TRANSACTION_FAILED);
}

static void null_is_a_misuse(tillhook_adapter *adapter, const tillhook_event *event) {
    tillhook_reply *reply = NULL;
    MISUSE(tillhook_adapter_new("sqlite", NULL, NULL, adapter_execute, &adapter, NULL));
    MISUSE(tillhook_adapter_new("sqlite", NULL, adapter_transaction, NULL, &adapter, NULL));
    MISUSE(tillhook_ledger_process(event, NULL, 0, adapter, NULL, db, &reply, NULL));
    MISUSE(tillhook_ledger_process(event, NULL, 0, NULL, play, db, &reply, NULL));
    MISUSE(tillhook_ledger_process(event, NULL, 0, adapter, play, db, NULL, NULL));
    MISUSE(tillhook_ledger_settle("xsolla", NULL, 0, "1", 1, adapter, db, NULL, NULL));
    MISUSE(tillhook_call_work(NULL, db));
    MISUSE(tillhook_call_add_row(NULL, "", 0));
    MISUSE(tillhook_call_set_error(NULL, NULL, "", 0));
    assert(!reply);
    tillhook_adapter_free(NULL);
}

int main(void) {
    tillhook_adapter *adapter = NULL;
    tillhook_event *event = event_of("transaction_id", "3");
    assert(sqlite3_open(":memory:", &db) == SQLITE_OK);
    OK(tillhook_adapter_new("sqlite", NULL, adapter_transaction, adapter_execute, &adapter, NULL));
    GIVES(deliver(adapter, "", event_of("transaction_id", "1"), again), 500);
    assert(strstr(said, "tillhook_ledger_schema_sql"));
    assert(findings(adapter_transaction) == 0);
    assert(findings(never_commits) > 0);
    a_payment_in_doubt(adapter);
    replies_and_errors(adapter);
    record_and_check(adapter, event);
    null_is_a_misuse(adapter, event);
    tillhook_event_free(event);
    tillhook_adapter_free(adapter);
    return sqlite3_close(db);
}
