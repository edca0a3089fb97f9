//! What every provider's folder implements.

use super::options::{Options, Setting};
use crate::formats::key::{Key, Secret};
use crate::model::dialect::Dialect;
use crate::model::error::Error;
use crate::model::kind::Kind;
use crate::model::reading::Reading;
use crate::model::request::Request;
use crate::model::signed::Signed;

pub(crate) trait SetUp: Sized {
    /// The options that are this provider's own.
    const SETTINGS: &'static [Setting] = &[];

    fn new(options: &mut Options) -> Result<Self, Error>;
}

/// How a provider's requests are proved and read.
pub(crate) trait Protocol: Dialect {
    fn facts(&self) -> &'static Facts;

    /// Whether its options need the ledger to remember purchases.
    fn remembers(&self) -> bool {
        false
    }

    /// The signing key for a secret as the user knows it.
    fn key(&self, secret: Secret) -> Secret {
        secret
    }

    /// What `secret` is, if it looks like another of the provider's keys.
    fn mistaken_secret(&self, _secret: &str) -> Option<&'static str> {
        None
    }

    /// Proves the request, looking at no more of it than that takes.
    fn authenticate(&self, request: &Request<'_>, keys: &[Key]) -> Result<Signed, Error>;

    fn read(&self, signed: &Signed) -> Result<Reading, Error>;
}

pub(crate) struct Facts {
    /// The header that carries the signature, in lower case.
    pub(crate) header: Option<&'static str>,
    /// The addresses that the provider says it sends from.
    pub(crate) published: &'static [&'static str],
    pub(crate) flags_tests: bool,
    /// The default for `max_age`, where a timestamp is signed.
    pub(crate) max_age: Option<u64>,
}

impl Facts {
    pub(super) const NONE: Self =
        Self { header: None, published: &[], flags_tests: false, max_age: None };
}

/// The kind that `types` gives for `r#type`; anything new is [`Kind::Other`].
pub(super) fn kind_of(types: &[(&str, Kind)], r#type: &str) -> Kind {
    types.iter().find(|(known, _)| *known == r#type).map_or(Kind::Other, |&(_, kind)| kind)
}
