//! Enums whose variants have a word.

/// Declares an enum of plain words, as files, JSON and the screen spell them.
macro_rules! worded {
    ($(#[$doc:meta])* $name:ident { $($(#[$note:meta])* $variant:ident = $word:literal,)* }) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
        pub enum $name { $($(#[$note])* #[serde(rename = $word)] $variant,)* }

        #[allow(dead_code, reason = "not every such enum is both read and written")]
        impl $name {
            pub const WORDS: &[(&str, Self)] = &[$(($word, Self::$variant)),*];

            pub fn word(self) -> &'static str {
                match self { $(Self::$variant => $word,)* }
            }
        }
    };
}
pub(super) use worded;
