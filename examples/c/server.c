/* Serves shop.c with GNU libmicrohttpd:
 *   cc *.c $(pkg-config --cflags --libs tillhook sqlite3 libmicrohttpd) -o shop
 *   XSOLLA_SECRET=... ./shop
 */
#define _POSIX_C_SOURCE 200809L
#include <arpa/inet.h>
#include <microhttpd.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "shop.h"

static sqlite3 *db;
static tillhook_verifier *verifier;
static size_t limit; /* One byte more than max_body, so that the verifier sees too much. */

typedef struct {
    size_t len;
    char data[];
} body;

static enum MHD_Result add_header(void *request, enum MHD_ValueKind kind, const char *name,
                                  const char *value) {
    (void)kind;
    tillhook_request_add_header(request, name, strlen(name), value, value ? strlen(value) : 0);
    return MHD_YES;
}

static enum MHD_Result respond(struct MHD_Connection *connection, const tillhook_reply *reply) {
    uint16_t status;
    tillhook_bytes text, name, value;
    if (tillhook_reply_status(reply, &status) || tillhook_reply_body(reply, &text)) return MHD_NO;
    struct MHD_Response *response =
        MHD_create_response_from_buffer(text.len, (void *)text.data, MHD_RESPMEM_MUST_COPY);
    for (size_t i = 0; tillhook_reply_header(reply, i, &name, &value) == TILLHOOK_OK && name.data;
         i++) {
        MHD_add_response_header(response, name.data, value.data);
    }
    enum MHD_Result queued = MHD_queue_response(connection, status, response);
    MHD_destroy_response(response);
    return queued;
}

/* Called once for the headers, once for each part of the body, and once at its end. */
static enum MHD_Result on_request(void *unused, struct MHD_Connection *connection, const char *url,
                                  const char *method, const char *version, const char *part,
                                  size_t *part_len, void **state) {
    (void)unused, (void)url, (void)method, (void)version;
    body *received = *state;
    if (!received) return (*state = calloc(1, sizeof(body) + limit)) ? MHD_YES : MHD_NO;
    if (*part_len) {
        size_t kept = *part_len < limit - received->len ? *part_len : limit - received->len;
        memcpy(received->data + received->len, part, kept);
        received->len += kept;
        *part_len = 0;
        return MHD_YES;
    }
    tillhook_request *request = NULL;
    if (tillhook_request_new(received->data, received->len, &request, NULL)) return MHD_NO;
    MHD_get_connection_values(connection, MHD_HEADER_KIND, add_header, request);
    tillhook_reply *reply = shop_handle(db, verifier, request);
    enum MHD_Result result = respond(connection, reply);
    tillhook_reply_free(reply);
    tillhook_request_free(request);
    return result;
}

static void on_done(void *unused, struct MHD_Connection *connection, void **state,
                    enum MHD_RequestTerminationCode code) {
    (void)unused, (void)connection, (void)code;
    free(*state);
}

static const char *setting(const char *name, const char *otherwise) {
    const char *value = getenv(name);
    return value ? value : otherwise;
}

static int fail(const char *why) {
    fprintf(stderr, "%s\n", why);
    return 1;
}

int main(void) {
    if (tillhook_abi_version() != TILLHOOK_ABI_VERSION)
        return fail("tillhook.h is not the library's");
    const char *key = setting("XSOLLA_SECRET", "");
    tillhook_bytes secret = {key, strlen(key)}, message = {"", 0};
    tillhook_error *error = NULL;
    if (tillhook_verifier_new("xsolla", &secret, 1, "{\"grant_on\": \"order_paid\"}", &verifier,
                              &error)) {
        tillhook_error_message(error, &message);
        return fail(message.data);
    }
    tillhook_verifier_max_body(verifier, &limit);
    limit++;
    if (!shop_open(setting("DATABASE", "shop.sqlite3"), &db)) return fail(sqlite3_errmsg(db));

    struct sockaddr_in address = {.sin_family = AF_INET,
                                  .sin_port = htons((uint16_t)atoi(setting("PORT", "8000"))),
                                  .sin_addr.s_addr = htonl(INADDR_LOOPBACK)};
    /* One thread serves every request, so they take turns on the database. */
    struct MHD_Daemon *daemon = MHD_start_daemon(
        MHD_USE_INTERNAL_POLLING_THREAD, 0, NULL, NULL, on_request, NULL, MHD_OPTION_SOCK_ADDR,
        &address, MHD_OPTION_NOTIFY_COMPLETED, on_done, NULL, MHD_OPTION_END);
    if (!daemon) return fail("cannot listen on that port");
    printf("listening on http://127.0.0.1:%d\n",
           MHD_get_daemon_info(daemon, MHD_DAEMON_INFO_BIND_PORT)->port);
    fflush(stdout);
    for (;;) pause();
}
