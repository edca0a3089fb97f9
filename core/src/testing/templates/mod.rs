//! Each provider's side: its signing, and realistic payloads.

use std::sync::Arc;

use super::actor::Actor;
use crate::model::error::Error;
use crate::model::provider::{Provider, each_provider};
use crate::providers::options::Options;
use crate::providers::protocol::SetUp;

macro_rules! register {
    ($($name:ident = $word:literal in $folder:ident: $doc:literal,)+) => {
        $(mod $folder;)+

        pub(super) fn actor_of(
            provider: Provider,
            options: &mut Options,
        ) -> Result<Arc<dyn Actor>, Error> {
            Ok(match provider {
                $(Provider::$name => Arc::new(crate::providers::$folder::$name::new(options)?),)+
            })
        }
    };
}
each_provider!(register);
