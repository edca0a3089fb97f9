#ifndef ADAPTER_H
#define ADAPTER_H

#include <sqlite3.h>
#include <tillhook.h>

/* The two functions for tillhook_adapter_new. */
int adapter_transaction(void *db, tillhook_call *call);
int64_t adapter_execute(void *db, const char *sql, const char *const *parameters, size_t count,
                        int reads, tillhook_call *call);

/* Creates the ledger's tables unless they are there. Returns 0, or -1 on failure. */
int adapter_create_tables(sqlite3 *db);

/* Tells the ledger of the connection's last error, and returns -1. */
int adapter_failed(sqlite3 *db, tillhook_call *call);

#endif
