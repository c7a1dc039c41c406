//! What a rig says of a sensor that prints lines.

use crate::protocol::Time;
use crate::protocol::counter::Range;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Dialect {
    Plain,
    /// Mettler Toledo's Standard Interface Command Set, which other makers of balances offer too.
    Sics,
    Scpi,
}

#[derive(Debug, Clone, PartialEq)]
pub struct Settings {
    pub dialect: Dialect,
    /// Among the numbers of a line, from 0.
    pub column: usize,
    /// Only lines that start with this count.
    pub prefix: String,
    pub decimal_comma: bool,
    /// These words may come and go in a line.
    pub status_words: Vec<String>,
    /// The line must hold this word.
    pub unit: Option<String>,
    /// A lone reading that is further than this from the last is a glitch.
    pub max_step: Option<f64>,
    pub range: Option<Range>,
    pub interval: Time,
    /// The longest that a line takes from the measurement to us.
    pub latency: Time,
    /// For the first reading.
    pub timeout: Time,
    /// These commands are sent before the first reading.
    pub start: Vec<String>,
    /// This command asks for each line.
    pub poll: Option<String>,
    pub reply_timeout: Time,
    /// It ends each command.
    pub line_end: &'static str,
}
