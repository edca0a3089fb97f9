//! Secrets, and the one place where signatures are compared.

use hmac::{Hmac, KeyInit, Mac};
use sha2::{Digest, Sha256};
use subtle::{Choice, ConstantTimeEq};
use zeroize::Zeroizing;

use super::fault::Fault;

pub(crate) type Secret = Zeroizing<String>;

/// A secret with its HMAC state prepared. Both are wiped on drop.
pub(crate) struct Key {
    secret: Secret,
    hmac: Hmac<Sha256>,
}

impl Key {
    pub(crate) fn new(secret: Secret) -> Self {
        let hmac = Hmac::new_from_slice(secret.as_bytes()).expect("HMAC takes keys of any length");
        Self { secret, hmac }
    }

    pub(crate) fn hmac_sha256(&self, parts: &[&[u8]]) -> [u8; 32] {
        let mut hmac = self.hmac.clone();
        parts.iter().for_each(|part| hmac.update(part));
        hmac.finalize().into_bytes().into()
    }

    /// For the signer alone, where a provider sends the secret itself.
    pub(crate) fn reveal(&self) -> &str {
        &self.secret
    }

    /// `D(message + secret)`.
    pub(crate) fn hash_after<D: Digest>(&self, message: &[u8]) -> sha2::digest::Output<D> {
        D::new().chain_update(message).chain_update(self.secret.as_bytes()).finalize()
    }

    /// `D(secret + message)`.
    pub(crate) fn hash_before<D: Digest>(&self, message: &[u8]) -> sha2::digest::Output<D> {
        D::new().chain_update(self.secret.as_bytes()).chain_update(message).finalize()
    }
}

/// Drops what a file or an editor puts around a secret.
pub(crate) fn clean_secret(secret: &str) -> Result<Secret, Fault> {
    let secret = secret.trim_matches(|c: char| c.is_whitespace() || c == '\u{feff}');
    if secret.is_empty() {
        return Err(Fault::BadSecret(
            "the secret is empty: is its environment variable or file set?",
        ));
    }
    if secret.contains('\0') {
        return Err(Fault::BadSecret("the secret holds a NUL: was its file saved as UTF-16?"));
    }
    Ok(Zeroizing::new(secret.to_owned()))
}

/// The signatures that a request offers, each `N` bytes once decoded. One match is enough.
#[derive(Default)]
pub(crate) struct Offered<const N: usize> {
    any: bool,
    decoded: Vec<[u8; N]>,
}

impl<const N: usize> Offered<N> {
    pub(crate) fn hex(text: &[u8]) -> Self {
        let mut offered = Self::default();
        offered.add_hex(text);
        offered
    }

    pub(crate) fn add(&mut self, text: &[u8], decode: impl FnOnce(&[u8]) -> Option<[u8; N]>) {
        if !text.is_empty() {
            self.any = true;
            self.decoded.extend(decode(text));
        }
    }

    pub(crate) fn add_hex(&mut self, text: &[u8]) {
        self.add(text, |text| {
            let mut bytes = [0; N];
            hex::decode_to_slice(text, &mut bytes).ok().map(|()| bytes)
        });
    }

    /// Fails unless one of `keys` gives an offered signature. The hints say where the signature
    /// belongs, and which of the provider's secrets makes it.
    pub(crate) fn check(
        &self,
        keys: &[Key],
        hints: (&str, &str),
        expected: impl Fn(&Key) -> [u8; N],
    ) -> Result<(), Fault> {
        let advice = ", and that the body is passed as it arrived, not parsed and written again";
        self.compare(keys, hints, advice, expected)
    }

    /// As `check`, for a proof that the body has no part in.
    pub(crate) fn check_password(
        &self,
        keys: &[Key],
        hints: (&str, &str),
        expected: impl Fn(&Key) -> [u8; N],
    ) -> Result<(), Fault> {
        self.compare(keys, hints, "", expected)
    }

    fn compare(
        &self,
        keys: &[Key],
        (place, secret): (&str, &str),
        advice: &str,
        expected: impl Fn(&Key) -> [u8; N],
    ) -> Result<(), Fault> {
        if !self.any {
            return Err(Fault::MissingSignature(
                format!(
                    "the request has no {place}: pass on the request's headers, query and raw \
                     body, and check that no proxy or web server removes it"
                )
                .into(),
            ));
        }
        if self.decoded.is_empty() {
            return Err(Fault::BadSignature(
                format!("the {place} has the wrong length or alphabet for this provider").into(),
            ));
        }
        let mut matched = Choice::from(0);
        for key in keys {
            let expected = expected(key);
            self.decoded.iter().for_each(|offered| matched |= expected.ct_eq(offered));
        }
        if matched.into() {
            return Ok(());
        }
        Err(Fault::BadSignature(
            format!("the {place} does not match: check that the secret is {secret}{advice}").into(),
        ))
    }
}
