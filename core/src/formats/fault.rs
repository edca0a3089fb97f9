//! What a format or a signature refuses. The model makes an `Error` of it.

use std::borrow::Cow;

#[derive(Debug)]
pub(crate) enum Fault {
    TooLarge(Cow<'static, str>),
    Malformed(Cow<'static, str>),
    MissingSignature(Cow<'static, str>),
    BadSignature(Cow<'static, str>),
    BadSecret(&'static str),
}
