//! What the user says about a file, where it leaves something open.

use encoding_rs::Encoding;

/// By default everything is found from the file. Lines count from 1.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Format {
    /// Of a workbook: a name, or a number from 1.
    pub sheet: Option<String>,
    pub separator: Option<Separator>,
    pub decimal: Option<Decimal>,
    pub encoding: Option<&'static Encoding>,
    pub header_line: Option<usize>,
    pub no_header: bool,
    pub data_line: Option<usize>,
    pub last_line: Option<usize>,
    pub date_order: Option<DateOrder>,
    /// The step of a `time` column that is to be added.
    pub sample_time: Option<f64>,
    /// Several time bases are not merged.
    pub keep_rows: bool,
    /// Each is `COL=VALUE`.
    pub filters: Vec<String>,
    /// Each is `COL` or `COL=PERIOD`.
    pub unwrap: Vec<String>,
    /// A rig names the table. Stored rigs must go on loading, so a slight doubt is a warning and no error.
    pub takes_no_flags: bool,
}

impl Format {
    /// Whether any flag was given.
    pub fn is_given(&self) -> bool {
        *self != Self::default()
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Separator {
    Tab,
    Semicolon,
    Bar,
    Comma,
    Colon,
    /// Any run of spaces and tabs.
    Space,
    /// Each number follows its name, as in `force: 1.5 N, x=2`.
    Labels,
    /// One column.
    None,
}

impl Separator {
    pub const ALL: [Self; 8] =
        [Self::Tab, Self::Semicolon, Self::Bar, Self::Comma, Self::Colon, Self::Space, Self::Labels, Self::None];

    /// As its flag spells it.
    pub fn word(self) -> &'static str {
        match self {
            Self::Tab => "tab",
            Self::Semicolon => "semicolon",
            Self::Bar => "bar",
            Self::Comma => "comma",
            Self::Colon => "colon",
            Self::Space => "space",
            Self::Labels => "labels",
            Self::None => "none",
        }
    }

    pub(super) fn byte(self) -> Option<u8> {
        match self {
            Self::Tab => Some(b'\t'),
            Self::Semicolon => Some(b';'),
            Self::Bar => Some(b'|'),
            Self::Comma => Some(b','),
            Self::Colon => Some(b':'),
            Self::Space | Self::Labels | Self::None => None,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Decimal {
    Point,
    Comma,
    /// Both, and no mark between thousands.
    Either,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum DateOrder {
    DayFirst,
    MonthFirst,
}
