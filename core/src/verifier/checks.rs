//! The order of checks.

use std::fmt;
use std::sync::Arc;

use super::causes;
use super::senders::Senders;
use crate::formats::key::Key;
use crate::model::dialect::Dialect;
use crate::model::error::{Error, ErrorCode};
use crate::model::event::Event;
use crate::model::kind::Kind;
use crate::model::provider::Provider;
use crate::model::reading::{Identity, Reading};
use crate::model::receipt::Client;
use crate::model::request::{CLOCK_SKEW, EMPTY_BODY, Request, unix_now};
use crate::model::signed::Signed;
use crate::model::verdict::Verdict;
use crate::providers::protocol::Protocol;

/// Turns a provider's requests into [`Event`]s. Make one at start-up and share it: it is safe
/// between threads, and cheap to clone.
///
/// ```
/// use tillhook::{Kind, Provider, Request, Verifier};
///
/// let verifier = Verifier::builder(Provider::Carry1st, "shop:password").build()?;
/// # let sent = tillhook::testing::Signer::new(Provider::Carry1st, "shop:password")?
/// #     .callback(&Default::default())?;
/// # let (body, headers) = (sent.body, sent.headers);
/// match verifier.verify(Request::new(&body).headers(&headers)) {
///     Ok(event) => assert_eq!(event.kind(), Kind::Paid),
///     Err(error) => panic!("log {error}, and send {:?}", error.reply()),
/// }
/// # Ok::<(), tillhook::Error>(())
/// ```
#[derive(Clone)]
pub struct Verifier(pub(crate) Arc<Settings>);

pub(crate) struct Settings {
    pub(crate) provider: Provider,
    pub(crate) protocol: Arc<dyn Protocol>,
    pub(crate) keys: Vec<Key>,
    pub(crate) header_names: Vec<&'static str>,
    pub(super) secret_mistake: Option<&'static str>,
    pub(super) senders: Option<Senders>,
    pub(super) accept_test: bool,
    pub(super) test_users: Vec<String>,
    pub(super) restore: bool,
    pub(super) retry_unverified: bool,
    pub(super) max_age: Option<u64>,
    pub(super) not_before: Option<i64>,
    pub(super) max_body: usize,
}

impl Verifier {
    /// The provider that this verifier is for.
    pub fn provider(&self) -> Provider {
        self.0.provider
    }

    /// The longest body that is taken. Read one byte more at most, and let `verify` refuse it.
    pub fn max_body(&self) -> usize {
        self.0.max_body
    }

    /// Proves that the provider sent `request`, and reads it. The checks run in this order: size,
    /// a form's repeated names, signature, address, reading, age, test flag.
    ///
    /// # Errors
    ///
    /// Log the error and send its [`Error::reply`].
    pub fn verify<'a>(&self, request: impl Into<Request<'a>>) -> Result<Event, Error> {
        let settings = &*self.0;
        settings
            .verify(&request.into())
            .map_err(|error| settings.refuse(error, &*settings.protocol))
    }
}

impl Settings {
    /// Gives `error` its reply.
    pub(super) fn refuse(&self, mut error: Error, dialect: &dyn Dialect) -> Error {
        error.about_mut().provider = Some(self.provider.as_str());
        let verdict = match error.code() {
            ErrorCode::Misuse => return error,
            _ if error.has_reply() => return error,
            ErrorCode::UnknownKey => Verdict::Retry,
            ErrorCode::MissingSignature | ErrorCode::BadSignature if self.retry_unverified => {
                Verdict::Retry
            }
            code => Verdict::Refuse(code),
        };
        error.with_reply(dialect.reply(verdict, None))
    }

    pub(super) fn check_size(&self, bytes: usize) -> Result<(), Error> {
        if bytes > self.max_body {
            let message = format!("the request is longer than `max_body`, {} bytes", self.max_body);
            return Err(Error::new(ErrorCode::TooLarge, message));
        }
        Ok(())
    }

    fn verify(&self, request: &Request<'_>) -> Result<Event, Error> {
        if self.senders.is_some() && request.peer.is_none() {
            return Err(Error::misuse(
                "`allowed_addresses` is set, so pass the address of the socket's peer as \
                 `remote_addr`, or \"unix\" for a Unix socket",
            ));
        }
        self.check_size(request.body.len().max(request.query.len()))?;
        let signed = self.protocol.authenticate(request, &self.keys);
        let signed = signed.map_err(|error| self.explain(error, request))?;
        let sender = self.senders.as_ref().zip(request.peer);
        let sender = sender.map_or(Ok(()), |(senders, peer)| senders.check(peer, request));
        let read =
            self.protocol.read(&signed).map_err(|error| sender.clone().err().unwrap_or(error));
        self.conclude(signed, read, |reading| {
            sender.and_then(|()| self.admit(reading, request.now))
        })
    }

    /// The event if it was read and passes `check`. Otherwise the error keeps it, for the journal.
    pub(super) fn conclude(
        &self,
        signed: Signed,
        read: Result<Reading, Error>,
        check: impl FnOnce(&mut Reading) -> Result<(), Error>,
    ) -> Result<Event, Error> {
        let (reading, mut error) = match read {
            Ok(mut reading) => match check(&mut reading) {
                Ok(()) => return Ok(self.event(signed, reading)),
                Err(error) => {
                    let error = reading.named_in(error);
                    (reading, error)
                }
            },
            Err(error) => {
                let transaction_id = error.about().transaction_id.clone();
                (Reading { transaction_id, ..Reading::default() }, error)
            }
        };
        error.about_mut().event = Some(Arc::new(self.event(signed, reading)));
        Err(error)
    }

    fn explain(&self, error: Error, request: &Request<'_>) -> Error {
        let with = |cause| Error::new(error.code(), format!("{cause}. Otherwise, {error}"));
        match self.spoilt_by_host(error.code(), request) {
            // It must come again once that is mended.
            Some(cause) => with(cause).with_reply(self.protocol.reply(Verdict::Retry, None)),
            None => self.likely_cause(error.code(), request.body).map(with).unwrap_or(error),
        }
    }

    fn spoilt_by_host(&self, code: ErrorCode, request: &Request<'_>) -> Option<&'static str> {
        let facts = self.protocol.facts();
        let emptied = request.body.is_empty().then_some(EMPTY_BODY);
        match code {
            ErrorCode::Malformed if !facts.signs_body => emptied.or(causes::in_body(request.body)),
            // No provider sends a header that signs an empty body.
            ErrorCode::BadSignature if facts.signs_body => {
                emptied.filter(|_| facts.header.is_some_and(|name| request.has_header(name)))
            }
            _ => None,
        }
    }

    pub(crate) fn remembers(&self) -> bool {
        self.restore || self.protocol.remembers()
    }

    fn event(&self, signed: Signed, mut reading: Reading) -> Event {
        match &reading.turn {
            Some(turn) if turn.undoes && !self.restore => reading.turn = None,
            // Once goods can come back, a payment can be reversed twice in the same way.
            Some(turn) if !turn.undoes && self.restore => {
                reading.identity = Identity::Value(turn.id.clone())
            }
            _ => {}
        }
        // Without its option, such an event was recorded and not acted on.
        if let Identity::Value(value) = &mut reading.identity
            && (reading.link.is_some() || reading.turn.as_ref().is_some_and(|turn| turn.undoes))
        {
            value.push_str("/remembered");
        }
        let mut dialect: Arc<dyn Dialect> = self.protocol.clone();
        if signed.holder.is_some() {
            dialect = Arc::new(Client(dialect));
        }
        let mut event = Event::new(self.provider, dialect, signed, reading);
        event.is_remembered = self.remembers();
        event
    }

    /// What names nobody passes too, if it can only follow up a test user's purchase.
    fn is_for_test_users(&self, reading: &Reading) -> bool {
        let lines = reading.items.iter().map(|item| &item.user_id);
        let mut named = lines.chain([&reading.user_id]).flatten().peekable();
        let follows_up =
            reading.kind.is_reversal() || reading.turn.is_some() || reading.link.is_some();
        match named.peek() {
            Some(_) => {
                named.all(|user| self.test_users.iter().any(|it| self.protocol.same_user(it, user)))
            }
            None => follows_up && reading.kind != Kind::Paid && !self.test_users.is_empty(),
        }
    }

    /// What can be seen to be wrong, where the signature is missing or does not match.
    pub(crate) fn likely_cause(&self, code: ErrorCode, body: &[u8]) -> Option<&'static str> {
        let in_body = causes::in_body(body).filter(|_| self.protocol.facts().signs_body);
        match code {
            ErrorCode::BadSignature => in_body.or(self.secret_mistake),
            // A form's signature is in its body.
            ErrorCode::MissingSignature => in_body,
            _ => None,
        }
    }

    pub(super) fn admit(&self, reading: &Reading, now: Option<i64>) -> Result<(), Error> {
        if reading.kind.moves_goods() && reading.transaction_id.is_none() {
            return Err(Error::malformed(format!(
                "this {} event has no readable transaction id, so it cannot be counted once",
                reading.kind
            )));
        }
        self.check_age(reading, now)?;
        let is_refused = reading.is_test && !self.accept_test && reading.kind != Kind::Question;
        if is_refused && !self.is_for_test_users(reading) {
            return Err(Error::new(
                ErrorCode::TestEvent,
                "this is a sandbox event, for which nobody paid: set `accept_test` on a test server, \
                 or name the player in `test_users`",
            ));
        }
        Ok(())
    }

    fn check_age(&self, reading: &Reading, now: Option<i64>) -> Result<(), Error> {
        let (Some(signed_at), Some(max_age)) = (reading.signed_at, self.max_age) else {
            return Ok(());
        };
        let age = i128::from(now.unwrap_or_else(unix_now)) - i128::from(signed_at);
        let message = if age < -i128::from(CLOCK_SKEW) {
            format!("the signed timestamp is {} seconds ahead: check this server's clock", -age)
        } else if age > i128::from(max_age) && !reading.never_too_old {
            format!(
                "the signed timestamp is {age} seconds old and `max_age` is {max_age}: this is a \
                 replay, or this server's clock is wrong"
            )
        } else {
            return Ok(());
        };
        Err(Error::new(ErrorCode::Stale, message))
    }
}

impl fmt::Debug for Verifier {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Verifier").field("provider", &self.0.provider).finish_non_exhaustive()
    }
}
