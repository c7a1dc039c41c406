//! Compare, diagnose, identify and calibrate. Knows not whether data is live or recorded.

pub mod balance;
mod health;
mod judge;
mod monitor;
pub mod periods;
mod predict;
pub mod recent;
mod residuals;
pub mod summary;
pub mod traces;
mod track;
pub mod verdict;

pub use monitor::Monitor;
