//! One folder for each provider: how it is proved, read and answered.

pub(crate) mod options;
pub(crate) mod protocol;

use std::sync::Arc;

use options::{Options, Setting};
use protocol::{Protocol, SetUp};

use crate::model::error::Error;
use crate::model::provider::{Provider, each_provider};

macro_rules! register {
    ($($name:ident = $word:literal in $folder:ident: $doc:literal,)+) => {
        $(pub(crate) mod $folder;)+

        /// The options that some provider has of its own.
        pub(crate) const SETTINGS: &[&[Setting]] = &[$($folder::$name::SETTINGS),+];

        /// The provider's rules, with its own options taken out of `options`.
        pub(crate) fn protocol_of(
            provider: Provider,
            options: &mut Options,
        ) -> Result<Arc<dyn Protocol>, Error> {
            Ok(match provider { $(Provider::$name => Arc::new($folder::$name::new(options)?),)+ })
        }
    };
}
each_provider!(register);
