//! Drawing tools that know nothing of a run.

mod dots;
pub mod field;
pub mod key_help;
mod layer;
pub mod lens;
pub mod plot;
mod scale;
pub mod sketch;
pub mod text;
