//! Xsolla's checkout token, with which a purchase through Pay Station starts.

use std::collections::BTreeMap;
use std::fmt;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;

use crate::formats::form::Form;
use crate::formats::json::{Data, Document, Value};
use crate::formats::key::{Secret, clean_secret};
use crate::formats::text::excerpt;
use crate::model::error::Error;

/// A request for a token, for your own HTTP client to POST. See the [module](crate::xsolla).
#[derive(Clone)]
pub struct TokenRequest {
    url: String,
    authorization: Secret,
    body: String,
    is_sandbox: bool,
}

impl TokenRequest {
    /// `payload` is Xsolla's own JSON. `settings.project_id` and `user.id.value` are required, and
    /// the rest is passed through. `settings.external_id` comes back as `merchant_reference`.
    ///
    /// # Errors
    ///
    /// A bad set-up for an empty key, and a misuse for a payload that lacks project or user.
    pub fn new(
        merchant_id: u64,
        api_key: impl AsRef<str>,
        payload: &serde_json::Value,
    ) -> Result<Self, Error> {
        Self::from_json(merchant_id, api_key.as_ref(), &payload.to_string())
    }

    pub(crate) fn from_json(merchant_id: u64, api_key: &str, payload: &str) -> Result<Self, Error> {
        let credentials = Secret::new(
            [merchant_id.to_string().as_str(), ":", clean_secret(api_key)?.as_str()].concat(),
        );
        let document = Document::parse_object(payload.as_bytes())
            .map_err(|_| Error::misuse("a token's payload must be a JSON object"))?;
        let (root, mut body) = (document.root(), document.root().to_data());
        let settings = root.get("settings");
        let project = settings.get("project_id").id().and_then(|id| id.parse::<u64>().ok());
        let project = project
            .ok_or_else(|| Error::misuse("a token needs settings.project_id, a whole number"))?;
        let user = root.get("user").get("id").get("value").id();
        let user =
            user.ok_or_else(|| Error::misuse("a token needs the player's id as user.id.value"))?;
        // Xsolla refuses a number for a string and the reverse, so these get their right types.
        replace(&mut body, &["settings", "project_id"], Data::Number(project.to_string()));
        replace(&mut body, &["user", "id", "value"], Data::Text(user));
        if let Some(reference) = settings.get("external_id").id() {
            replace(&mut body, &["settings", "external_id"], Data::Text(reference));
        }
        Ok(Self {
            url: format!("https://api.xsolla.com/merchant/v2/merchants/{merchant_id}/token"),
            authorization: Secret::new(
                ["Basic ", Secret::new(STANDARD.encode(&*credentials)).as_str()].concat(),
            ),
            body: body.to_string(),
            is_sandbox: settings.get("mode").is("sandbox"),
        })
    }

    /// Where to POST.
    pub fn url(&self) -> &str {
        &self.url
    }

    /// The headers, as name and value. They hold the API key: never log them.
    pub fn headers(&self) -> impl Iterator<Item = (&str, &str)> {
        [("Authorization", self.authorization.as_str()), ("Content-Type", "application/json")]
            .into_iter()
    }

    /// The JSON to send.
    pub fn body(&self) -> &str {
        &self.body
    }

    /// Reads Xsolla's response, whatever its status.
    ///
    /// # Errors
    ///
    /// Xsolla's own account of the failure, or that the response held no token.
    pub fn read_response(&self, status: u16, body: &[u8]) -> Result<Token, TokenError> {
        let unreadable = |what: &str| TokenError::new(status, format!("the response {what}"));
        let document =
            Document::parse_object(body).map_err(|_| unreadable("is not a JSON object"))?;
        let root = document.root();
        if !(200..300).contains(&status) {
            return Err(TokenError::read(status, root));
        }
        let token = root.get("token").id().ok_or_else(|| unreadable("holds no token"))?;
        let host = if self.is_sandbox { "sandbox-secure" } else { "secure" };
        let query = Form::from_iter([("token", &token)]).encode();
        Ok(Token { url: format!("https://{host}.xsolla.com/paystation4/?{query}"), token })
    }
}

fn replace(data: &mut Data, path: &[&str], value: Data) {
    match (path, data) {
        ([], data) => *data = value,
        ([first, rest @ ..], Data::Object(members)) => {
            if let Some((_, member)) = members.iter_mut().find(|(name, _)| name == first) {
                replace(member, rest, value);
            }
        }
        _ => {}
    }
}

impl fmt::Debug for TokenRequest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("TokenRequest").field("url", &self.url).finish_non_exhaustive()
    }
}

/// What opens the payment page for one player. See the [module](crate::xsolla).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Token {
    /// The token, for Xsolla's client libraries.
    pub token: String,
    /// The payment page: the sandbox's where `settings.mode` was `sandbox`.
    pub url: String,
}

/// Xsolla gave no token. See the [module](crate::xsolla).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TokenError {
    /// The response's HTTP status.
    pub status: u16,
    /// Xsolla's message, with its details.
    pub message: String,
    /// What Xsolla's support asks for.
    pub request_id: Option<String>,
    /// What is wrong with each field, such as `settings.project_id`, in a 422.
    pub field_errors: BTreeMap<String, Vec<String>>,
}

impl TokenError {
    fn new(status: u16, message: String) -> Self {
        Self { status, message, request_id: None, field_errors: BTreeMap::new() }
    }

    fn read(status: u16, root: Value<'_>) -> Self {
        let details = root.get("extended_message");
        let parts =
            [root.get("message"), details].into_iter().chain(details.get("global_errors").list());
        let parts: Vec<_> = parts.filter_map(Value::text).collect();
        let texts = |errors: Value<'_>| errors.list().filter_map(Value::text).collect();
        Self {
            status,
            message: if parts.is_empty() { "no message".to_owned() } else { parts.join(": ") },
            request_id: root.get("request_id").text(),
            field_errors: details
                .get("property_errors")
                .members()
                .map(|(field, errors)| (field, texts(errors)))
                .collect(),
        }
    }
}

/// One line: Xsolla's words are quoted, since they can repeat a player's.
impl fmt::Display for TokenError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Xsolla gave no token (status {}): {:?}", self.status, self.message)?;
        for (field, errors) in &self.field_errors {
            write!(f, "; {}: {:?}", excerpt(field), errors.join(", "))?;
        }
        self.request_id.iter().try_for_each(|id| write!(f, "; request_id {}", excerpt(id)))
    }
}

impl std::error::Error for TokenError {}
