// Generated from ffi-c/src by `make generate`: do not edit.

typedef struct tillhook_adapter tillhook_adapter;

typedef struct tillhook_call tillhook_call;

typedef struct tillhook_error tillhook_error;

typedef struct tillhook_event tillhook_event;

typedef struct tillhook_order tillhook_order;

typedef struct tillhook_reply tillhook_reply;

typedef struct tillhook_request tillhook_request;

typedef struct tillhook_run tillhook_run;

typedef struct tillhook_signer tillhook_signer;

typedef struct tillhook_verifier tillhook_verifier;

typedef struct tillhook_xsolla_token tillhook_xsolla_token;

typedef struct tillhook_xsolla_token_request tillhook_xsolla_token_request;

typedef uint32_t tillhook_status;

typedef struct tillhook_bytes {
  const char *data;
  size_t len;
} tillhook_bytes;

typedef void (*tillhook_reader)(void *reader_context, const char *json, size_t json_len);

typedef struct tillhook_reply *(*tillhook_handler)(void *context,
                                                   void *transaction,
                                                   const struct tillhook_event *event,
                                                   const char *action,
                                                   struct tillhook_call *call);

typedef int (*tillhook_claim)(void *context, const char *key, size_t key_len);

typedef int (*tillhook_transaction)(void *context, struct tillhook_call *call);

typedef int64_t (*tillhook_execute)(void *transaction,
                                    const char *sql,
                                    const char *const *parameters,
                                    size_t parameter_count,
                                    int reads,
                                    struct tillhook_call *call);

uint32_t tillhook_abi_version(void);

const char *tillhook_version(void);

tillhook_status tillhook_call_work(struct tillhook_call *call, void *transaction);

tillhook_status tillhook_call_add_row(struct tillhook_call *call,
                                      const char *value,
                                      size_t value_len);

tillhook_status tillhook_call_set_error(struct tillhook_call *call,
                                        const char *code,
                                        const char *message,
                                        size_t message_len);

tillhook_status tillhook_error_message(const struct tillhook_error *error,
                                       struct tillhook_bytes *out);

void tillhook_error_free(struct tillhook_error *error);

tillhook_status tillhook_panic_for_test(struct tillhook_error **error);

tillhook_status tillhook_event_field(const struct tillhook_event *event,
                                     const char *name,
                                     struct tillhook_bytes *out,
                                     struct tillhook_error **error);

tillhook_status tillhook_event_item_count(const struct tillhook_event *event, size_t *out);

tillhook_status tillhook_event_item_field(const struct tillhook_event *event,
                                          size_t index,
                                          const char *name,
                                          struct tillhook_bytes *out,
                                          struct tillhook_error **error);

tillhook_status tillhook_event_good_count(const struct tillhook_event *event,
                                          const char *list,
                                          size_t *out,
                                          struct tillhook_error **error);

tillhook_status tillhook_event_good_field(const struct tillhook_event *event,
                                          const char *list,
                                          size_t index,
                                          const char *name,
                                          struct tillhook_bytes *out,
                                          struct tillhook_error **error);

void tillhook_event_free(struct tillhook_event *event);

tillhook_status tillhook_adapter_set_journal(struct tillhook_adapter *adapter, int is_on);

tillhook_status tillhook_journal_call(const char *name,
                                      const struct tillhook_bytes *arguments,
                                      size_t argument_count,
                                      const char *name_space,
                                      size_t name_space_len,
                                      const struct tillhook_adapter *adapter,
                                      void *context,
                                      tillhook_reader reader,
                                      void *reader_context,
                                      struct tillhook_error **error);

tillhook_status tillhook_journal_keep_refusal(const struct tillhook_error *refusal,
                                              const char *name_space,
                                              size_t name_space_len,
                                              const struct tillhook_adapter *adapter,
                                              void *context,
                                              struct tillhook_error **error);

tillhook_status tillhook_journal_replay(const struct tillhook_verifier *verifier,
                                        const char *transaction_id,
                                        size_t transaction_id_len,
                                        const char *name_space,
                                        size_t name_space_len,
                                        const struct tillhook_adapter *adapter,
                                        tillhook_handler handler,
                                        void *context,
                                        tillhook_reader reader,
                                        void *reader_context,
                                        struct tillhook_error **error);

tillhook_status tillhook_verifier_keys_wanted(const struct tillhook_verifier *verifier,
                                              struct tillhook_bytes *out);

tillhook_status tillhook_keys_fetch_limits(uint64_t *seconds, size_t *bytes);

tillhook_status tillhook_verifier_give_keys(const struct tillhook_verifier *verifier,
                                            const char *keys,
                                            size_t keys_len,
                                            struct tillhook_error **error);

tillhook_status tillhook_verifier_keys_state(const struct tillhook_verifier *verifier,
                                             char *buffer,
                                             size_t capacity,
                                             size_t *len);

tillhook_status tillhook_verifier_resume_keys(const struct tillhook_verifier *verifier,
                                              const char *state,
                                              size_t state_len);

tillhook_status tillhook_ledger_record(const struct tillhook_event *event,
                                       const char *name_space,
                                       size_t name_space_len,
                                       tillhook_claim claim,
                                       void *context,
                                       const char **action,
                                       struct tillhook_error **error);

tillhook_status tillhook_ledger_step(const struct tillhook_event *event,
                                     const char *name_space,
                                     size_t name_space_len,
                                     const uint8_t *results,
                                     size_t result_count,
                                     char *key,
                                     const char **action,
                                     struct tillhook_error **error);

tillhook_status tillhook_ledger_adoption_key(const char *provider,
                                             const char *name_space,
                                             size_t name_space_len,
                                             const char *transaction_id,
                                             size_t transaction_id_len,
                                             char *key,
                                             struct tillhook_error **error);

tillhook_status tillhook_ledger_sql(const char *database,
                                    const char *statement,
                                    const char **out,
                                    struct tillhook_error **error);

tillhook_status tillhook_ledger_schema_sql(const char *database,
                                           size_t index,
                                           const char **out,
                                           struct tillhook_error **error);

tillhook_status tillhook_ledger_diagnose(const char *code,
                                         const char *message,
                                         size_t message_len,
                                         uint32_t attempts,
                                         const char **failure,
                                         uint32_t *retry_ms);

tillhook_status tillhook_order_new(struct tillhook_order **out);

tillhook_status tillhook_order_set(struct tillhook_order *order,
                                   const char *name,
                                   const char *value,
                                   size_t value_len);

tillhook_status tillhook_event_check_order(const struct tillhook_event *event,
                                           const struct tillhook_order *order,
                                           struct tillhook_error **error);

void tillhook_order_free(struct tillhook_order *order);

const char *tillhook_verify_packed(const struct tillhook_verifier *verifier,
                                   const char *body,
                                   size_t body_len,
                                   const char *rest,
                                   size_t rest_len,
                                   struct tillhook_event **out,
                                   struct tillhook_error **error);

tillhook_status tillhook_check_keys_function(const struct tillhook_verifier *verifier,
                                             struct tillhook_error **error);

const char *tillhook_event_packed(const struct tillhook_event *event);

const char *tillhook_reopen_packed(const struct tillhook_verifier *verifier,
                                   const char *ticket,
                                   struct tillhook_event **out,
                                   struct tillhook_error **error);

const char *tillhook_event_delivery_packed(const struct tillhook_event *event);

const char *tillhook_error_refusal_packed(const struct tillhook_error *error);

const char *tillhook_event_accept_packed(const struct tillhook_event *event,
                                         const char *action,
                                         struct tillhook_error **error);

const char *tillhook_event_goods_packed(const struct tillhook_event *event);

const char *tillhook_event_purchase_packed(const struct tillhook_event *event);

const char *tillhook_reply_take(struct tillhook_reply *reply);

const char *tillhook_respell(const char *message, size_t message_len);

const char *tillhook_ledger_schema_packed(const char *database, struct tillhook_error **error);

tillhook_status tillhook_ledger_advice(const char *name, const char **out);

const char *tillhook_run_new(const char *call,
                             size_t call_len,
                             const struct tillhook_event *event,
                             struct tillhook_run **out,
                             struct tillhook_error **error);

tillhook_status tillhook_run_trials(const char *database,
                                    const char **name_space,
                                    struct tillhook_run **out,
                                    struct tillhook_error **error);

const char *tillhook_run_next(struct tillhook_run *run,
                              const char *report,
                              size_t report_len,
                              struct tillhook_error **error);

void tillhook_run_free(struct tillhook_run *run);

tillhook_status tillhook_adapter_new(const char *database,
                                     const char *placeholder,
                                     tillhook_transaction transaction,
                                     tillhook_execute execute,
                                     struct tillhook_adapter **out,
                                     struct tillhook_error **error);

void tillhook_adapter_free(struct tillhook_adapter *adapter);

tillhook_status tillhook_ledger_process(const struct tillhook_event *event,
                                        const char *name_space,
                                        size_t name_space_len,
                                        const struct tillhook_adapter *adapter,
                                        tillhook_handler handler,
                                        void *context,
                                        struct tillhook_reply **out,
                                        struct tillhook_error **error);

tillhook_status tillhook_ledger_record_with(const struct tillhook_event *event,
                                            const char *name_space,
                                            size_t name_space_len,
                                            const struct tillhook_adapter *adapter,
                                            void *transaction,
                                            const char **action,
                                            struct tillhook_error **error);

tillhook_status tillhook_ledger_check(const struct tillhook_event *event,
                                      const char *name_space,
                                      size_t name_space_len,
                                      const struct tillhook_adapter *adapter,
                                      void *transaction,
                                      struct tillhook_error **error);

tillhook_status tillhook_ledger_settle(const char *provider,
                                       const char *name_space,
                                       size_t name_space_len,
                                       const char *transaction_id,
                                       size_t transaction_id_len,
                                       const struct tillhook_adapter *adapter,
                                       void *context,
                                       int *was_in_doubt,
                                       struct tillhook_error **error);

tillhook_status tillhook_event_accept(const struct tillhook_event *event,
                                      const char *action,
                                      struct tillhook_reply **out,
                                      struct tillhook_error **error);

tillhook_status tillhook_event_reject(const struct tillhook_event *event,
                                      const char *reason,
                                      const char *message,
                                      size_t message_len,
                                      struct tillhook_reply **out,
                                      struct tillhook_error **error);

tillhook_status tillhook_event_retry(const struct tillhook_event *event,
                                     struct tillhook_reply **out,
                                     struct tillhook_error **error);

tillhook_status tillhook_event_answer(const struct tillhook_event *event,
                                      const char *json,
                                      size_t json_len,
                                      struct tillhook_reply **out,
                                      struct tillhook_error **error);

tillhook_status tillhook_error_reply(const struct tillhook_error *error,
                                     struct tillhook_reply **out);

tillhook_status tillhook_reply_status(const struct tillhook_reply *reply, uint16_t *out);

tillhook_status tillhook_reply_header(const struct tillhook_reply *reply,
                                      size_t index,
                                      struct tillhook_bytes *name,
                                      struct tillhook_bytes *value);

tillhook_status tillhook_reply_body(const struct tillhook_reply *reply, struct tillhook_bytes *out);

void tillhook_reply_free(struct tillhook_reply *reply);

tillhook_status tillhook_request_new(const char *body,
                                     size_t body_len,
                                     struct tillhook_request **out,
                                     struct tillhook_error **error);

tillhook_status tillhook_request_add_header(struct tillhook_request *request,
                                            const char *name,
                                            size_t name_len,
                                            const char *value,
                                            size_t value_len);

tillhook_status tillhook_request_set_query(struct tillhook_request *request,
                                           const char *query,
                                           size_t query_len);

tillhook_status tillhook_request_set_remote_addr(struct tillhook_request *request,
                                                 const char *address,
                                                 size_t address_len);

tillhook_status tillhook_request_set_now(struct tillhook_request *request, int64_t now);

tillhook_status tillhook_request_field(const struct tillhook_request *request,
                                       const char *name,
                                       struct tillhook_bytes *out);

tillhook_status tillhook_request_header(const struct tillhook_request *request,
                                        size_t index,
                                        struct tillhook_bytes *name,
                                        struct tillhook_bytes *value);

void tillhook_request_free(struct tillhook_request *request);

tillhook_status tillhook_signer_new(const char *provider,
                                    const struct tillhook_bytes *secrets,
                                    size_t secret_count,
                                    const char *options,
                                    struct tillhook_signer **out,
                                    struct tillhook_error **error);

tillhook_status tillhook_signer_sign(const struct tillhook_signer *signer,
                                     const char *payload,
                                     size_t payload_len,
                                     const int64_t *now,
                                     struct tillhook_request **out,
                                     struct tillhook_error **error);

tillhook_status tillhook_signer_callback(const struct tillhook_signer *signer,
                                         const char *values,
                                         struct tillhook_request **out,
                                         struct tillhook_error **error);

tillhook_status tillhook_signer_receipt(const struct tillhook_signer *signer,
                                        const char *values,
                                        struct tillhook_request **out,
                                        struct tillhook_error **error);

tillhook_status tillhook_signer_options(const struct tillhook_signer *signer,
                                        struct tillhook_bytes *out);

void tillhook_signer_free(struct tillhook_signer *signer);

const char *tillhook_status_name(tillhook_status status);

tillhook_status tillhook_verifier_new(const char *provider,
                                      const struct tillhook_bytes *secrets,
                                      size_t secret_count,
                                      const char *options,
                                      struct tillhook_verifier **out,
                                      struct tillhook_error **error);

tillhook_status tillhook_verifier_max_body(const struct tillhook_verifier *verifier, size_t *out);

tillhook_status tillhook_verifier_header_name(const struct tillhook_verifier *verifier,
                                              size_t index,
                                              const char **out);

tillhook_status tillhook_verifier_set_up_warning(const struct tillhook_verifier *verifier,
                                                 const char **out);

tillhook_status tillhook_verify(const struct tillhook_verifier *verifier,
                                const struct tillhook_request *request,
                                struct tillhook_event **out,
                                struct tillhook_error **error);

tillhook_status tillhook_verify_receipt(const struct tillhook_verifier *verifier,
                                        const char *receipt,
                                        size_t receipt_len,
                                        const char *user_id,
                                        size_t user_id_len,
                                        const int64_t *now,
                                        struct tillhook_event **out,
                                        struct tillhook_error **error);

void tillhook_verifier_free(struct tillhook_verifier *verifier);

tillhook_status tillhook_xsolla_token_request_new(const char *merchant_id,
                                                  size_t merchant_id_len,
                                                  const char *api_key,
                                                  size_t api_key_len,
                                                  const char *payload,
                                                  size_t payload_len,
                                                  struct tillhook_xsolla_token_request **out,
                                                  struct tillhook_error **error);

tillhook_status tillhook_xsolla_token_request_field(const struct tillhook_xsolla_token_request *request,
                                                    const char *name,
                                                    struct tillhook_bytes *out);

tillhook_status tillhook_xsolla_token_request_header(const struct tillhook_xsolla_token_request *request,
                                                     size_t index,
                                                     struct tillhook_bytes *name,
                                                     struct tillhook_bytes *value);

tillhook_status tillhook_xsolla_token_request_read_response(const struct tillhook_xsolla_token_request *request,
                                                            uint16_t status,
                                                            const char *body,
                                                            size_t body_len,
                                                            struct tillhook_xsolla_token **out,
                                                            struct tillhook_error **error);

void tillhook_xsolla_token_request_free(struct tillhook_xsolla_token_request *request);

tillhook_status tillhook_xsolla_token_field(const struct tillhook_xsolla_token *token,
                                            const char *name,
                                            struct tillhook_bytes *out);

void tillhook_xsolla_token_free(struct tillhook_xsolla_token *token);

tillhook_status tillhook_xsolla_token_error_field(const struct tillhook_error *error,
                                                  const char *name,
                                                  struct tillhook_bytes *out);
