//! Compare, diagnose, identify and calibrate. Knows not whether data is live or recorded.

pub mod align;
pub mod balance;
pub mod baseline;
mod cadence;
pub mod calibrate;
pub mod channels;
pub mod contour;
pub mod coverage;
mod diagnose;
pub mod digest;
pub mod drive_baseline;
pub mod dwells;
pub mod envelope;
pub mod evidence;
mod health;
mod histogram;
pub mod history;
pub mod identify;
mod judge;
mod line;
pub mod measure;
mod monitor;
pub mod periods;
mod predict;
pub mod recent;
pub mod reference;
mod repeats;
mod residuals;
mod sensor_record;
pub mod series;
mod setup;
pub mod spectrum;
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
mod twist;
pub mod verdict;

pub use monitor::Monitor;
pub use setup::{DwellDemand, Setup};
