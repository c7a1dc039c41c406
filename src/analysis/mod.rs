//! Compare, diagnose, identify and calibrate. Knows not whether data is live or recorded.

pub mod align;
pub mod balance;
pub mod baseline;
pub mod calibrate;
pub mod contour;
mod diagnose;
pub mod digest;
pub mod dwells;
pub mod envelope;
mod health;
pub mod identify;
mod judge;
pub mod measure;
mod monitor;
pub mod periods;
mod predict;
pub mod recent;
pub mod reference;
mod residuals;
pub mod series;
mod setup;
mod spread;
pub mod summary;
pub mod survey;
pub mod task_dwell;
#[cfg(test)]
mod tests;
pub mod traces;
mod track;
pub mod tracking;
pub mod transfer;
pub mod verdict;

pub use monitor::Monitor;
pub use setup::Setup;
