//! Compare, diagnose, identify and calibrate. Knows not whether data is live or recorded.

pub mod balance;
pub mod summary;
pub mod traces;
