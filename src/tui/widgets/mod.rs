//! Drawing tools that know nothing of a run.

mod dots;
pub mod key_help;
mod layer;
pub mod plot;
mod scale;
pub mod sketch;
pub mod text;
