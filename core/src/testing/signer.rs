use std::fmt;
use std::sync::Arc;

use super::actor::Actor;
use super::callback::Callback;
use super::sent::SignedRequest;
use super::templates::actor_of;
use super::values::Values;
use crate::model::error::Error;
use crate::model::provider::Provider;
use crate::model::request::unix_now;
use crate::verifier::builder::VerifierBuilder;
use crate::verifier::checks::Verifier;

/// Signs requests as a provider would. See the [module](crate::testing) for an example.
#[derive(Clone)]
pub struct Signer {
    pub(crate) verifier: Verifier,
    pub(crate) actor: Arc<dyn Actor>,
}

impl Signer {
    /// A signer with the provider's defaults. For Xsolla, purchases are orders.
    ///
    /// # Errors
    ///
    /// [`ErrorCode::Config`](crate::ErrorCode::Config) for an empty secret.
    pub fn new(provider: Provider, secret: impl AsRef<str>) -> Result<Self, Error> {
        Self::with_options(Verifier::builder(provider, secret))
    }

    /// A signer for the verifier that `builder` would make, with its first secret.
    ///
    /// ```
    /// use tillhook::testing::{Callback, Signer};
    /// use tillhook::{GrantOn, Provider, Verifier};
    ///
    /// let builder = Verifier::builder(Provider::Xsolla, "secret").grant_on(GrantOn::Payment);
    /// let sent = Signer::with_options(builder.clone())?.callback(&Callback::new())?;
    /// assert_eq!(builder.build()?.verify(&sent)?.r#type(), "payment");
    /// # Ok::<(), tillhook::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// As [`VerifierBuilder::build`].
    pub fn with_options(mut builder: VerifierBuilder) -> Result<Self, Error> {
        builder.options.for_signer = true;
        let actor = actor_of(builder.provider, &mut builder.options.clone())?;
        Ok(Self { verifier: builder.build()?, actor })
    }

    /// Signs any payload. JSON is sent byte for byte. For a provider that sends forms, pass the
    /// encoded form or a flat JSON object.
    ///
    /// ```
    /// use tillhook::{Provider, testing::Signer};
    ///
    /// let sent = Signer::new(Provider::PlayerIo, "secret")?.sign(r#"{"amount": 499}"#)?;
    /// assert!(sent.body.starts_with(b"amount=499&auth="));
    /// # Ok::<(), tillhook::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// A misuse where a form cannot hold the payload.
    pub fn sign(&self, payload: impl AsRef<[u8]>) -> Result<SignedRequest, Error> {
        self.sign_at(payload.as_ref(), None)
    }

    pub(crate) fn sign_at(&self, payload: &[u8], now: Option<i64>) -> Result<SignedRequest, Error> {
        self.actor.sign(payload, &self.verifier.0.keys[0], now.unwrap_or_else(unix_now))
    }

    /// Makes a realistic, signed callback.
    ///
    /// # Errors
    ///
    /// A misuse where the provider could not send it: a kind that it lacks, say.
    pub fn callback(&self, callback: &Callback) -> Result<SignedRequest, Error> {
        let provider = self.verifier.provider();
        if callback.is_test && !self.verifier.0.protocol.facts().flags_tests {
            return Err(Error::misuse(format!("{provider} has no flag for `is_test`")));
        }
        let values = Values::new(callback, provider, self.actor.types())?;
        self.sign_at(self.actor.template(&values)?.as_bytes(), Some(values.now))
    }
}

impl fmt::Debug for Signer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Signer").field(&self.verifier).finish()
    }
}
