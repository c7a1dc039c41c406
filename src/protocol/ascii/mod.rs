//! Sensors that print lines of numbers, unasked or in reply: an Arduino with a load cell, a balance, a bench meter.

mod column;
mod commands;
mod parse;
mod settings;
mod stream;

pub use commands::LONGEST_COMMAND;
pub use parse::{MOST_COLUMNS, parse};
pub use settings::{Dialect, Settings};
pub use stream::Stream;
