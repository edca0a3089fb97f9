/* Xsolla callbacks into SQLite, exactly once. server.c puts this on the web. */
#include "shop.h"

#include <stdio.h>
#include <string.h>

#include "adapter.h"

/* Runs `sql`, whose parameters name fields: :field of the event, @field of its good `good`. */
static int run(sqlite3 *db, const char *sql, const tillhook_event *event, size_t good) {
    sqlite3_stmt *statement = NULL;
    int result = sqlite3_prepare_v2(db, sql, -1, &statement, NULL);
    for (int i = 1; result == SQLITE_OK && i <= sqlite3_bind_parameter_count(statement); i++) {
        const char *name = sqlite3_bind_parameter_name(statement, i);
        tillhook_bytes value;
        tillhook_status status =
            name[0] == ':' ? tillhook_event_field(event, name + 1, &value, NULL)
                           : tillhook_event_good_field(event, "goods", good, name + 1, &value, NULL);
        if (status != TILLHOOK_OK) fprintf(stderr, "the event has no field for %s\n", name);
        result = status != TILLHOOK_OK
                     ? SQLITE_ERROR
                     : sqlite3_bind_text(statement, i, value.data, (int)value.len, SQLITE_STATIC);
    }
    if (result == SQLITE_OK) result = sqlite3_step(statement);
    sqlite3_finalize(statement);
    return result;
}

/* Does what the ledger says. Returns 0 on failure. */
static int act(sqlite3 *db, const tillhook_event *event, const char *action) {
    const char *give = "INSERT INTO goods VALUES (:transaction_id, @user_id, @sku, @quantity)";
    size_t count = 0;
    if (strcmp(action, "revoke") == 0) {
        return run(db, "DELETE FROM goods WHERE payment = :transaction_id", event, 0) ==
               SQLITE_DONE;
    }
    /* An action that this shop does not know, such as "restore", must not be accepted. */
    if (strcmp(action, "grant") != 0) return strcmp(action, "notify") == 0;
    if (tillhook_event_good_count(event, "goods", &count, NULL) != TILLHOOK_OK) return 0;
    if (count == 0) fputs("this purchase lists no goods\n", stderr);
    for (size_t good = 0; good < count; good++) {
        if (run(db, give, event, good) != SQLITE_DONE) return 0;
    }
    return count > 0;
}

/* Runs inside the ledger's transaction, which commits only if this accepts. */
static tillhook_reply *handle(void *context, void *db, const tillhook_event *event,
                              const char *action, tillhook_call *call) {
    const char *find = "SELECT 1 FROM players WHERE id = :user_id";
    tillhook_reply *reply = NULL;
    int is_question = strcmp(action, "question") == 0;
    int found = is_question ? run(db, find, event, 0) : 0;
    (void)context;
    if (found == SQLITE_DONE) {
        tillhook_event_reject(event, "unknown_user", NULL, 0, &reply, NULL);
    } else if (is_question ? found == SQLITE_ROW : act(db, event, action)) {
        /* This gives no reply for a question that wants data, which then fails. */
        tillhook_event_accept(event, action, &reply, NULL);
    } else {
        adapter_failed(db, call);
    }
    return reply;
}

tillhook_reply *shop_handle(sqlite3 *db, const tillhook_verifier *verifier,
                            const tillhook_request *request) {
    tillhook_adapter *adapter = NULL;
    tillhook_event *event = NULL;
    tillhook_error *error = NULL;
    tillhook_reply *reply = NULL;
    tillhook_bytes message;
    int failed =
        tillhook_verify(verifier, request, &event, &error) ||
        tillhook_adapter_new("sqlite", NULL, adapter_transaction, adapter_execute, &adapter,
                             &error) ||
        tillhook_ledger_process(event, NULL, 0, adapter, handle, db, &reply, &error);
    if (failed && tillhook_error_message(error, &message) == TILLHOOK_OK) {
        fprintf(stderr, "not acknowledged: %s\n", message.data);
        tillhook_error_reply(error, &reply);
    }
    tillhook_adapter_free(adapter);
    tillhook_event_free(event);
    tillhook_error_free(error);
    return reply;
}

int shop_open(const char *path, sqlite3 **db) {
    const char *tables =
        "CREATE TABLE IF NOT EXISTS players (id TEXT PRIMARY KEY);"
        "CREATE TABLE IF NOT EXISTS goods (payment TEXT, player TEXT, sku TEXT, quantity NUMERIC);"
        "INSERT OR IGNORE INTO players VALUES ('player-1');";
    return sqlite3_open(path, db) == SQLITE_OK && sqlite3_busy_timeout(*db, 5000) == SQLITE_OK &&
           sqlite3_exec(*db, tables, NULL, NULL, NULL) == SQLITE_OK && adapter_create_tables(*db) == 0;
}
