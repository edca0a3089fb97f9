use std::ffi::c_char;
use std::mem::MaybeUninit;

use tillhook::bridge::{self, Secret};
use tillhook::xsolla;

use crate::boundary::{bytes, create, put, required, text, word};
use crate::error::{Error, guard};
use crate::lent::{Bytes, Owned};
use crate::status::{Status, TILLHOOK_TOKEN_REFUSED, misuse};

/// A request for Xsolla's checkout token, for your own HTTP client to POST.
pub struct XsollaTokenRequest {
    core: xsolla::TokenRequest,
    url: Owned,
    // The values end in a NUL like any `Owned`, but hold the API key and so are wiped.
    headers: Vec<(Owned, Secret)>,
    body: Owned,
}

/// What opens Xsolla's payment page for one player.
pub struct XsollaToken {
    token: Owned,
    url: Owned,
}

/// `merchant_id` is digits. `payload` is Xsolla's own JSON, with settings.project_id and
/// user.id.value.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tillhook_xsolla_token_request_new(
    merchant_id: *const c_char,
    merchant_id_len: usize,
    api_key: *const c_char,
    api_key_len: usize,
    payload: *const c_char,
    payload_len: usize,
    out: Option<&mut MaybeUninit<Box<XsollaTokenRequest>>>,
    error: Option<&mut MaybeUninit<Box<Error>>>,
) -> Status {
    guard(error, || {
        // SAFETY: the caller vouches for the pointers and their lengths.
        let (merchant_id, api_key, payload) = unsafe {
            (
                text(merchant_id, merchant_id_len, "merchant_id")?,
                text(api_key, api_key_len, "api_key")?,
                text(payload, payload_len, "payload")?,
            )
        };
        create(out, || {
            let core = bridge::token_request(merchant_id, api_key, payload)?;
            let headers = core
                .headers()
                .map(|(name, value)| (Owned::new(name), Secret::new([value, "\0"].concat())))
                .collect();
            let (url, body) = (Owned::new(core.url()), Owned::new(core.body()));
            Ok(XsollaTokenRequest { core, url, headers, body })
        })
    })
}

/// Reads "url" or "body".
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tillhook_xsolla_token_request_field(
    request: Option<&XsollaTokenRequest>,
    name: *const c_char,
    out: Option<&mut MaybeUninit<Bytes>>,
) -> Status {
    guard(None, || {
        let request = required(request, "request")?;
        // SAFETY: the caller vouches for the string.
        let field = match unsafe { word(name, "name") }? {
            "url" => &request.url,
            "body" => &request.body,
            _ => return Err(misuse("a token request has no such field".to_owned())),
        };
        put(out, Owned::lend(Some(field)))
    })
}

/// Reads a header. Past the last one, both are null. They hold the API key: never log them.
#[unsafe(no_mangle)]
pub extern "C" fn tillhook_xsolla_token_request_header(
    request: Option<&XsollaTokenRequest>,
    index: usize,
    name: Option<&mut MaybeUninit<Bytes>>,
    value: Option<&mut MaybeUninit<Bytes>>,
) -> Status {
    guard(None, || {
        let header = required(request, "request")?.headers.get(index);
        let (name, value) = (required(name, "name")?, required(value, "value")?);
        let lend = |text: &str| Bytes { data: text.as_ptr().cast(), len: text.len() - 1 };
        name.write(Owned::lend(header.map(|header| &header.0)));
        value.write(header.map_or(Owned::lend(None), |header| lend(header.1.as_ref())));
        Ok(())
    })
}

/// Reads Xsolla's response, whatever its HTTP status. TILLHOOK_TOKEN_REFUSED if it holds no token.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tillhook_xsolla_token_request_read_response(
    request: Option<&XsollaTokenRequest>,
    status: u16,
    body: *const c_char,
    body_len: usize,
    out: Option<&mut MaybeUninit<Box<XsollaToken>>>,
    mut error: Option<&mut MaybeUninit<Box<Error>>>,
) -> Status {
    let mut refused = None;
    let outcome = guard(error.as_deref_mut(), || {
        // SAFETY: the caller vouches for the pointer and its length.
        let body = unsafe { bytes(body, body_len, "body") }?;
        let out = required(out, "out")?;
        match required(request, "request")?.core.read_response(status, body) {
            Ok(it) => {
                let token = XsollaToken { token: Owned::new(it.token), url: Owned::new(it.url) };
                out.write(Box::new(token));
            }
            Err(cause) => refused = Some(Error::refused(cause)),
        }
        Ok(())
    });
    let Some(refused) = refused else { return outcome };
    if let Some(error) = error {
        error.write(Box::new(refused));
    }
    TILLHOOK_TOKEN_REFUSED
}

#[unsafe(no_mangle)]
pub extern "C" fn tillhook_xsolla_token_request_free(request: Option<Box<XsollaTokenRequest>>) {
    drop(request);
}

/// Reads "token", or "url": the payment page.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tillhook_xsolla_token_field(
    token: Option<&XsollaToken>,
    name: *const c_char,
    out: Option<&mut MaybeUninit<Bytes>>,
) -> Status {
    guard(None, || {
        let token = required(token, "token")?;
        // SAFETY: the caller vouches for the string.
        let field = match unsafe { word(name, "name") }? {
            "token" => &token.token,
            "url" => &token.url,
            _ => return Err(misuse("a token has no such field".to_owned())),
        };
        put(out, Owned::lend(Some(field)))
    })
}

#[unsafe(no_mangle)]
pub extern "C" fn tillhook_xsolla_token_free(token: Option<Box<XsollaToken>>) {
    drop(token);
}

/// Reads "status", "xsolla_message", "request_id" (may be null) or "field_errors" (a JSON object
/// of lists of texts) from the error of a TILLHOOK_TOKEN_REFUSED. Any other error is a misuse.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tillhook_xsolla_token_error_field(
    error: Option<&Error>,
    name: *const c_char,
    out: Option<&mut MaybeUninit<Bytes>>,
) -> Status {
    guard(None, || {
        let refusal = required(error, "error")?.refusal.as_ref();
        let refusal = refusal.ok_or_else(|| misuse("this is not a token's error".to_owned()))?;
        // SAFETY: the caller vouches for the string.
        let field = match unsafe { word(name, "name") }? {
            "status" => Some(&refusal.status),
            "xsolla_message" => Some(&refusal.message),
            "request_id" => refusal.request_id.as_ref(),
            "field_errors" => Some(&refusal.field_errors),
            _ => return Err(misuse("a token's error has no such field".to_owned())),
        };
        put(out, Owned::lend(field))
    })
}
