/* The ledger's adapter for SQLite. Its context and its transaction are both the `sqlite3 *`. */
#include "adapter.h"

#include <string.h>

int adapter_failed(sqlite3 *db, tillhook_call *call) {
    const char *message = sqlite3_errmsg(db);
    tillhook_call_set_error(call, NULL, message, strlen(message));
    return -1;
}

int adapter_transaction(void *db, tillhook_call *call) {
    if (sqlite3_exec(db, "BEGIN IMMEDIATE", NULL, NULL, NULL) != SQLITE_OK) {
        return adapter_failed(db, call);
    }
    if (tillhook_call_work(call, db) == TILLHOOK_OK &&
        sqlite3_exec(db, "COMMIT", NULL, NULL, NULL) == SQLITE_OK) {
        return 0;
    }
    adapter_failed(db, call);
    sqlite3_exec(db, "ROLLBACK", NULL, NULL, NULL);
    return -1;
}

int64_t adapter_execute(void *db, const char *sql, const char *const *parameters, size_t count,
                        int reads, tillhook_call *call) {
    sqlite3_stmt *statement = NULL;
    int result = sqlite3_prepare_v2(db, sql, -1, &statement, NULL);
    for (size_t i = 0; result == SQLITE_OK && i < count; i++) {
        result = sqlite3_bind_text(statement, (int)i + 1, parameters[i], -1, SQLITE_STATIC);
    }
    if (result == SQLITE_OK) result = sqlite3_step(statement);
    for (; result == SQLITE_ROW; result = sqlite3_step(statement)) {
        const char *text = (const char *)sqlite3_column_text(statement, 0);
        tillhook_call_add_row(call, text, (size_t)sqlite3_column_bytes(statement, 0));
    }
    int changed = reads ? 0 : sqlite3_changes(db);
    if (result != SQLITE_DONE) changed = adapter_failed(db, call);
    sqlite3_finalize(statement);
    return changed;
}

int adapter_create_tables(sqlite3 *db) {
    const char *sql = NULL;
    for (size_t i = 0; tillhook_ledger_schema_sql("sqlite", i, &sql, NULL) == TILLHOOK_OK; i++) {
        if (!sql) return 0;
        if (sqlite3_exec(db, sql, NULL, NULL, NULL) != SQLITE_OK) break;
    }
    return -1;
}
