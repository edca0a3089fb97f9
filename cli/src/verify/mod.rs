mod bodies;
mod capture;
mod recipes;

use std::path::PathBuf;

use clap::Args;
use serde_json::{Value, json};
use tillhook::{Error, ErrorCode, Event, Provider, bridge};

use self::capture::Capture;
use crate::account::{Account, AccountArguments};
use crate::output::{Report, Text, paint, tame};
use crate::{Misuse, files};

/// Verify a captured request and print its event, or find out why its signature fails
#[derive(Args)]
#[command(after_help = "Examples:
  tillhook verify xsolla request.http
  tillhook verify carry1st body.json --header 'X-SIGNATURE: 9f86d0...'")]
pub struct Verify {
    #[command(flatten)]
    account: AccountArguments,
    /// Raw HTTP, or a body alone (- for standard input)
    file: PathBuf,
    /// A header of the request; repeat it for more
    #[arg(long = "header", short = 'H', value_name = "NAME: VALUE")]
    headers: Vec<String>,
    /// The request's query string
    #[arg(long, default_value = "", hide_default_value = true)]
    query: String,
    /// When it arrived, in Unix seconds. Without it, age is only noted
    #[arg(long, value_name = "SECONDS")]
    now: Option<i64>,
}

fn is_unverified(error: &Error) -> bool {
    matches!(error.code(), ErrorCode::MissingSignature | ErrorCode::BadSignature)
}

/// Reads a capture whatever its age or test flag, and notes what a listener would make of those.
fn read(
    account: &Account,
    capture: &Capture,
    now: Option<i64>,
    notes: &mut Vec<String>,
) -> Result<Event, Error> {
    let request = bridge::with_context(capture.request(), None, now);
    let result = bridge::verifier_of(&account.signer()?).verify(request);
    let Err(error) = &result else { return result };
    let (option, value) = match error.code() {
        ErrorCode::TestEvent => ("accept_test", Value::from(true)),
        ErrorCode::Stale if now.is_none() && notes.is_empty() => ("max_age", i64::MAX.into()),
        _ => return result,
    };
    notes.push(format!("a listener would now refuse it ({}): {error}", error.code()));
    read(&account.with_option(option, value), capture, now, notes)
}

impl Verify {
    pub fn run(self) -> Result<Report, Misuse> {
        let account = self.account.load()?;
        let header = |text: &String| {
            text.split_once(':').map(|(name, value)| (name.trim().into(), value.into()))
        };
        let headers = self.headers.iter().map(header).collect::<Option<_>>();
        let headers = headers.ok_or(Misuse("--header takes 'NAME: VALUE'".into()))?;
        let (given, file) =
            (Capture { headers, query: self.query, body: Vec::new() }, files::read(&self.file)?);

        let mut notes = Vec::new();
        match read(&account, &given.clone().with_file(&file), self.now, &mut notes) {
            Ok(event) => Ok(valid(&event, &notes)),
            Err(error) if matches!(error.code(), ErrorCode::Config | ErrorCode::Misuse) => {
                Err(error.into())
            }
            Err(error) => {
                let cause = if is_unverified(&error) {
                    find_cause(&account, &error, given, &file)?
                } else {
                    None
                };
                Ok(invalid(&error, cause))
            }
        }
    }
}

fn valid(event: &Event, notes: &[String]) -> Report {
    let data = bridge::event_data(event).within(i64::MAX as u64);
    let mut text = format!("{}: the signature matches\n", paint(true, "valid"));
    if let bridge::Data::Object(fields) = &data {
        for (name, value) in fields.iter().filter(|(name, _)| name != "payload") {
            text += &format!("  {name:<20}{}\n", tame(&value.to_string()));
        }
    }
    text.extend(notes.iter().map(|note| format!("note: {note}\n")));
    let json = json!({ "valid": true, "event": Value::from(data), "notes": notes });
    Report { good: true, text: Text::Styled(text), json }
}

fn invalid(error: &Error, cause: Option<String>) -> Report {
    let mut text =
        format!("{} ({}): {}\n", paint(false, "refused"), error.code(), tame(&error.to_string()));
    match &cause {
        Some(cause) => text += &format!("cause: {cause}"),
        None if error.code() == ErrorCode::BadSignature => {
            text += "None of the usual causes makes it match: the secret is another, or the content was changed.";
        }
        None => {}
    }
    let json = json!({ "valid": false, "code": error.code().as_str(), "message": error.to_string(), "cause": cause });
    Report { good: false, text: Text::Styled(text), json }
}

fn find_cause(
    account: &Account,
    error: &Error,
    given: Capture,
    file: &[u8],
) -> Result<Option<String>, Misuse> {
    let signer = account.signer()?;
    let verifier = bridge::verifier_of(&signer);
    let utf16 = files::utf16(file);
    let capture = given.with_file(utf16.as_ref().map_or(file, String::as_bytes));

    let matches = |body: &[u8]| {
        let request = tillhook::Request::new(body).headers(&capture.headers).query(&capture.query);
        bridge::is_authentic(verifier, request)
    };
    if let Some(mut changes) = bodies::explain(&capture.body, &matches) {
        changes.splice(..0, utf16.map(|_| "the file was saved as UTF-16"));
        return Ok(Some(format!(
            "the body is not the one that was signed: {}. With that undone, the signature matches. \
             Capture and verify the raw bytes",
            changes.join(", and ")
        )));
    }

    if let Some(cause) = bridge::likely_cause(verifier, error, &capture.body) {
        return Ok(Some(cause.to_owned()));
    }

    let others = Provider::ALL.iter().filter(|&&provider| provider != account.provider);
    let others = others.map(|&provider| {
        Account { provider, options: Default::default(), ..account.clone() }.signer()
    });
    let others = others.collect::<Result<Vec<_>, _>>()?;
    let mut others = others.iter().map(bridge::verifier_of);
    if let Some(other) = others.clone().find(|other| bridge::is_authentic(other, capture.request()))
    {
        return Ok(Some(format!(
            "it is a request of {}, whose scheme makes it match",
            other.provider()
        )));
    }

    let payload = if capture.body.is_empty() { capture.query.as_bytes() } else { &capture.body };
    let message =
        signer.sign(payload).ok().and_then(|sent| bridge::signed_message(verifier, (&sent).into()));
    if let Some(recipe) =
        message.and_then(|message| recipes::explain(&capture, &message, &account.secret))
    {
        return Ok(Some(format!(
            "{recipe}, which is not how {} signs or not where it puts it",
            account.provider
        )));
    }

    let code = |verifier: &tillhook::Verifier| {
        verifier.verify(capture.request()).err().map(|error| error.code())
    };
    let likely = others.find(|other| code(other) == Some(ErrorCode::BadSignature));
    let likely = likely.filter(|_| code(verifier) == Some(ErrorCode::MissingSignature));
    Ok(likely.map(|other| {
        format!("it looks like a request of {}, made with another secret", other.provider())
    }))
}
