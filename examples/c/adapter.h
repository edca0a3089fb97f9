#ifndef ADAPTER_H
#define ADAPTER_H

#include <sqlite3.h>
#include <tillhook.h>

/* The two functions for tillhook_adapter_new. */
int adapter_transaction(void *db, tillhook_call *call);
int64_t adapter_execute(void *db, const char *sql, const char *const *parameters, size_t count,
                        int reads, tillhook_call *call);

/* Tells the ledger of the connection's last error, and returns -1. */
int adapter_failed(sqlite3 *db, tillhook_call *call);

#endif
