//! The C ABI, called within its contract with any bytes and with NULLs. The sanitizer finds bad
//! reads and leaks; a caught panic fails too.
//!
//! The input is a byte that picks the provider, then arguments parted by 0x1F. An empty one is NULL.
#![no_main]

use std::ffi::{CStr, CString, c_char, c_int, c_void};
use std::mem::MaybeUninit;
use std::ptr::null;

use tillhook_c::{Bytes, call::*, error::*, event::*, ledger::*, order::*, process::*};
use tillhook_c::{php::events::*, php::ledger::*};
use tillhook_c::{reply::*, request::*, signer::*, status::*, verifier::*, xsolla::*};
use tillhook_fuzz::{NOW, OPTIONS};

/// Each form has an allocation of its own exact size, so that a read past it is seen.
struct Argument(Box<[u8]>, CString);

impl Argument {
    fn new(bytes: &[u8]) -> Self {
        Self(bytes.into(), CString::new(bytes.split(|&byte| byte == 0).next().unwrap()).unwrap())
    }

    fn data(&self) -> *const c_char {
        if self.0.is_empty() { null() } else { self.0.as_ptr().cast() }
    }

    fn len(&self) -> usize {
        self.0.len()
    }

    fn word(&self) -> *const c_char {
        if self.0.is_empty() { null() } else { self.1.as_ptr() }
    }
}

type Out<'a, T> = Option<&'a mut MaybeUninit<T>>;

fn ok(status: Status) -> bool {
    assert_ne!(status, TILLHOOK_PANIC);
    status == TILLHOOK_OK
}

fn get<T>(call: impl FnOnce(Out<T>) -> Status) -> Option<T> {
    let mut out = MaybeUninit::uninit();
    // SAFETY: an output is written on success.
    ok(call(Some(&mut out))).then(|| unsafe { out.assume_init() })
}

/// Reads and frees the error, if there is one.
fn attempt(call: impl FnOnce(Out<Box<Error>>) -> Status) -> Status {
    let mut error = MaybeUninit::uninit();
    let status = call(Some(&mut error));
    if !ok(status) {
        // SAFETY: `error` is written on failure.
        let error = unsafe { error.assume_init() };
        read(get(|out| tillhook_error_message(Some(&error), out)));
        send(get(|out| tillhook_error_reply(Some(&error), out)));
        for name in [c"status", c"xsolla_message", c"request_id", c"field_errors"] {
            // SAFETY: the name is a C string.
            read(get(|out| unsafe {
                tillhook_xsolla_token_error_field(Some(&error), name.as_ptr(), out)
            }));
        }
        tillhook_error_free(Some(error));
    }
    status
}

fn make<T>(call: impl FnOnce(Out<T>, Out<Box<Error>>) -> Status) -> Option<T> {
    get(|out| attempt(|error| call(out, error)))
}

/// What is handed out is UTF-8, with a NUL after it.
fn read(bytes: Option<Bytes>) {
    if let Some(Bytes { data, len }) = bytes.filter(|bytes| !bytes.data.is_null()) {
        // SAFETY: the header's promise, which is under test.
        let bytes = unsafe { std::slice::from_raw_parts(data.cast::<u8>(), len + 1) };
        assert!(str::from_utf8(bytes).unwrap().ends_with('\0'));
    }
}

/// The status of a call that gives PHP's fields.
fn status_of(fields: *const c_char) -> Status {
    // SAFETY: the promise to PHP, which is under test.
    match unsafe { CStr::from_ptr(fields) }.to_bytes() {
        [0xfc, status @ ..] => str::from_utf8(status).unwrap().parse().unwrap(),
        _ => TILLHOOK_OK,
    }
}

fn send(reply: Option<Box<Reply>>) {
    let it = reply.as_deref();
    get(|out| tillhook_reply_status(it, out));
    read(get(|out| tillhook_reply_header(it, 0, Some(&mut MaybeUninit::uninit()), out)));
    read(get(|out| tillhook_reply_body(it, out)));
    tillhook_reply_free(reply);
}

/// Gives the answers in turn, failures and nonsense included.
unsafe extern "C" fn claim(context: *mut c_void, key: *const c_char, len: usize) -> c_int {
    // SAFETY: the key is a C string, and `use_ledger` passes this context.
    let (key, answers) =
        unsafe { (CStr::from_ptr(key), &mut *context.cast::<std::slice::Iter<u8>>()) };
    assert!(key.count_bytes() == len && len < TILLHOOK_KEY_SIZE);
    answers.next().map_or(1, |&answer| c_int::from(answer as i8))
}

fn use_ledger(event: Option<&Event>, provider: &Argument, [name, text, more]: &[Argument; 3]) {
    let (mut key, mut answers) = (vec![0; TILLHOOK_KEY_SIZE], more.0.iter());
    let (key, context) = (key.as_mut_ptr(), (&raw mut answers).cast());
    let (space, len) = (text.data(), text.len());
    // SAFETY: each pointer is NULL, or valid for its length or up to its NUL.
    unsafe {
        make(|out, e| tillhook_ledger_record(event, space, len, Some(claim), context, out, e));
        let (results, count) = (more.data().cast(), more.len());
        make(|out, e| tillhook_ledger_step(event, space, len, results, count, key, out, e));
        attempt(|e| {
            tillhook_ledger_adoption_key(provider.word(), space, len, more.data(), count, key, e)
        });
        make(|out, e| tillhook_ledger_sql(name.word(), text.word(), out, e));
        make(|out, e| tillhook_ledger_schema_sql(name.word(), count, out, e));
        let (attempts, delay) = (count as u32, &mut MaybeUninit::uninit());
        get(|out| tillhook_ledger_diagnose(name.word(), space, len, attempts, out, Some(delay)));
    }
}

/// The adapter's and the handler's next choice. They behave once the bytes have run out.
unsafe fn choose(context: *mut c_void) -> u8 {
    // SAFETY: `use_adapter` passes this context.
    unsafe { &mut *context.cast::<std::slice::Iter<u8>>() }.next().map_or(0, |choice| choice % 6)
}

/// Runs the work never, once or twice, and may lie about how that ended.
unsafe extern "C" fn transaction(context: *mut c_void, call: *mut Call) -> c_int {
    // SAFETY: both pointers are the ones that this function was given.
    unsafe {
        let choice = choose(context);
        let runs = [1, 1, 1, 1, 0, 2][usize::from(choice)];
        let commits = (0..runs).fold(true, |_, _| ok(tillhook_call_work(call, context)));
        if commits == (choice == 3) { -1 } else { 0 }
    }
}

unsafe extern "C" fn execute(
    context: *mut c_void,
    sql: *const c_char,
    parameters: *const *const c_char,
    count: usize,
    _reads: c_int,
    call: *mut Call,
) -> i64 {
    // SAFETY: the header's promise, which is under test.
    unsafe {
        let choice = choose(context);
        for &key in std::slice::from_raw_parts(parameters, count).iter().skip(choice.into()) {
            ok(tillhook_call_add_row(call, key, CStr::from_ptr(key).count_bytes()));
        }
        // No deadlock, as the ledger would sleep.
        let code = if choice == 3 { c"25P01".as_ptr() } else { null() };
        ok(tillhook_call_set_error(call, code, sql, CStr::from_ptr(sql).count_bytes().min(12)));
        [1, 0, 2, -1, -1, 1][usize::from(choice)]
    }
}

unsafe extern "C" fn handler(
    context: *mut c_void,
    _transaction: *mut c_void,
    event: *const Event,
    action: *const c_char,
    call: *mut Call,
) -> Option<Box<Reply>> {
    // SAFETY: the pointers are the ones that this function was given.
    unsafe {
        assert_eq!(tillhook_call_work(call, context), TILLHOOK_MISUSE);
        match choose(context) {
            0..3 => make(|out, e| tillhook_event_accept(event.as_ref(), action, out, e)),
            3 => make(|out, e| tillhook_event_retry(event.as_ref(), out, e)),
            _ => None,
        }
    }
}

fn use_adapter(event: Option<&Event>, provider: &Argument, [_, text, more]: &[Argument; 3]) {
    let database = [c"sqlite", c"postgresql", c"mysql"][more.len() % 3].as_ptr();
    let mut choices = more.0.iter();
    let (context, space, len) = ((&raw mut choices).cast(), text.data(), text.len());
    // SAFETY: each pointer is NULL, or valid for its length or up to its NUL.
    unsafe {
        let adapter = make(|out, e| {
            tillhook_adapter_new(database, text.word(), Some(transaction), Some(execute), out, e)
        });
        let it = adapter.as_deref();
        send(make(|out, e| {
            tillhook_ledger_process(event, space, len, it, Some(handler), context, out, e)
        }));
        make(|out, e| tillhook_ledger_record_with(event, space, len, it, context, out, e));
        attempt(|e| tillhook_ledger_check(event, space, len, it, context, e));
        make(|out, e| {
            tillhook_ledger_settle(provider.word(), space, len, space, len, it, context, out, e)
        });
        tillhook_adapter_free(adapter);
    }
}

/// PHP's text protocol, with a report on each line.
fn use_run(event: Option<&Event>, [_, call, reports]: &[Argument; 3]) {
    // SAFETY: each pointer is NULL, or valid for its length.
    unsafe {
        let mut run =
            make(|out, e| status_of(tillhook_run_new(call.data(), call.len(), event, out, e)));
        for report in reports.0.split(|&byte| byte == b'\n').map(Argument::new) {
            let (data, len) = (report.data(), report.len());
            attempt(|e| status_of(tillhook_run_next(run.as_deref_mut(), data, len, e)));
        }
        tillhook_run_free(run);
    }
}

fn use_event(event: Option<&Event>, [name, text, more]: &[Argument; 3]) {
    let (data, len) = (text.data(), text.len());
    // SAFETY: each pointer is NULL, or valid for its length or up to its NUL.
    unsafe {
        // All are read last: a later call must not move what an earlier one lent.
        let fields = [c"json".as_ptr(), name.word(), c"payload".as_ptr(), c"json".as_ptr()]
            .map(|name| make(|out, e| tillhook_event_field(event, name, out, e)));
        let count = get(|out| tillhook_event_item_count(event, out)).unwrap_or(0);
        for (index, name) in [(0, name.word()), (0, c"sku".as_ptr()), (count, name.word())] {
            read(make(|out, e| tillhook_event_item_field(event, index, name, out, e)));
        }
        for list in [c"goods".as_ptr(), c"purchase.goods".as_ptr(), more.word()] {
            let count = make(|out, e| tillhook_event_good_count(event, list, out, e)).unwrap_or(0);
            for (index, name) in [(0, name.word()), (0, c"sku".as_ptr()), (count, name.word())] {
                read(make(|out, e| tillhook_event_good_field(event, list, index, name, out, e)));
            }
        }
        ok(status_of(tillhook_event_goods_packed(event)));
        ok(status_of(tillhook_event_purchase_packed(event)));
        fields.into_iter().for_each(read);

        let mut order = get(|out| tillhook_order_new(out));
        ok(tillhook_order_set(order.as_deref_mut(), c"currency".as_ptr(), c"USD".as_ptr(), 3));
        ok(tillhook_order_set(order.as_deref_mut(), name.word(), data, len));
        attempt(|e| tillhook_event_check_order(event, order.as_deref(), e));
        tillhook_order_free(order);

        send(make(|out, e| tillhook_event_accept(event, more.word(), out, e)));
        send(make(|out, e| tillhook_event_reject(event, more.word(), data, len, out, e)));
        send(make(|out, e| tillhook_event_retry(event, out, e)));
        let reply =
            make(|out, e| tillhook_event_reject(event, c"invalid".as_ptr(), data, len, out, e));
        attempt(|e| status_of(tillhook_event_accept_packed(event, more.word(), e)));
        ok(status_of(tillhook_reply_take(reply)));
        send(make(|out, e| tillhook_event_answer(event, data, len, out, e)));
    }
}

fn use_token(payload: &Argument, status: u16, [id, response, key]: &[Argument; 3]) {
    // SAFETY: each pointer is NULL, or valid for its length or up to its NUL.
    unsafe {
        let (data, len) = (payload.data(), payload.len());
        let request = make(|out, e| {
            let (key, key_len) = (key.data(), key.len());
            tillhook_xsolla_token_request_new(id.data(), id.len(), key, key_len, data, len, out, e)
        });
        let (it, name) = (request.as_deref(), &mut MaybeUninit::uninit());
        read(get(|out| tillhook_xsolla_token_request_field(it, c"body".as_ptr(), out)));
        read(get(|out| tillhook_xsolla_token_request_header(it, 0, Some(name), out)));
        let (data, len) = (response.data(), response.len());
        let token = make(|out, e| {
            tillhook_xsolla_token_request_read_response(it, status, data, len, out, e)
        });
        tillhook_xsolla_token_request_free(request);
        read(get(|out| tillhook_xsolla_token_field(token.as_deref(), c"url".as_ptr(), out)));
        tillhook_xsolla_token_free(token);
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&choice, input)) = input.split_first() else { return };
    let mut parts = input.split(|&byte| byte == 0x1f);
    let mut next = || Argument::new(parts.next().unwrap_or_default());
    let (secret, options, payload, rest) = (next(), next(), next(), [next(), next(), next()]);
    let provider = OPTIONS[usize::from(choice & 15) % OPTIONS.len()].0;
    let provider = Argument::new(provider.as_str().as_bytes());
    let [name, text, more] = &rest;

    // SAFETY: each pointer is NULL, or valid for its length or up to its NUL.
    let event = unsafe {
        let (word, secret) = (provider.word(), Bytes { data: secret.data(), len: secret.len() });
        let verifier =
            make(|out, e| tillhook_verifier_new(word, &secret, 1, options.word(), out, e));
        let signer = make(|out, e| tillhook_signer_new(word, &secret, 1, options.word(), out, e));
        let (data, len) = (payload.data(), payload.len());
        let mut request = make(|out, e| match choice >> 4 & 3 {
            0 => tillhook_signer_callback(signer.as_deref(), payload.word(), out, e),
            1 => tillhook_request_new(data, len, out, e),
            _ => tillhook_signer_sign(signer.as_deref(), data, len, Some(&NOW), out, e),
        });
        tillhook_signer_free(signer);
        let (data, len) = (text.data(), text.len());
        ok(tillhook_request_add_header(request.as_deref_mut(), name.data(), name.len(), data, len));
        ok(tillhook_request_set_remote_addr(request.as_deref_mut(), more.data(), more.len()));
        ok(tillhook_request_set_now(request.as_deref_mut(), NOW));
        if choice & 64 != 0 {
            ok(tillhook_request_set_query(request.as_deref_mut(), data, len));
        }
        get(|out| tillhook_request_field(request.as_deref(), name.word(), out));
        get(|out| tillhook_verifier_header_name(verifier.as_deref(), len, out));
        let event = make(|out, e| tillhook_verify(verifier.as_deref(), request.as_deref(), out, e));
        tillhook_event_free(make(|out, e| {
            let (it, body) = (verifier.as_deref(), &payload);
            status_of(tillhook_verify_packed(it, body.data(), body.len(), data, len, out, e))
        }));
        // The event must outlive both.
        tillhook_request_free(request);
        tillhook_verifier_free(verifier);
        event
    };
    use_event(event.as_deref(), &rest);
    use_ledger(event.as_deref(), &provider, &rest);
    use_adapter(event.as_deref(), &provider, &rest);
    use_run(event.as_deref(), &rest);
    tillhook_event_free(event);
    use_token(&payload, if choice & 128 == 0 { 200 } else { 422 }, &rest);
});
