//! Enums whose variants are the words that every language shares.

/// Declares a non-exhaustive enum with `ALL`, `as_str`, `Display` and `FromStr`. `Error` must be in scope.
macro_rules! words {
    (
        $(#[$meta:meta])*
        pub enum $name:ident ($noun:literal) { $($(#[$doc:meta])* $variant:ident = $word:literal,)+ }
    ) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        pub enum $name { $($(#[$doc])* $variant,)+ }

        impl $name {
            /// Every value that this release knows.
            pub const ALL: &'static [Self] = &[$(Self::$variant),+];

            /// The word for this value, the same in every language.
            pub const fn as_str(self) -> &'static str {
                match self { $(Self::$variant => $word,)+ }
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.as_str())
            }
        }

        impl std::str::FromStr for $name {
            type Err = Error;

            // The given word is not repeated: with swapped arguments it would be the secret.
            fn from_str(word: &str) -> Result<Self, Self::Err> {
                match word {
                    $($word => Ok(Self::$variant),)+
                    _ => Err(Error::misuse(
                        format!("unknown {}: use one of {}", $noun, [$($word),+].join(", ")),
                    )),
                }
            }
        }
    };
}

pub(crate) use words;
