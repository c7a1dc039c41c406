//! A task and a machine to a profile. Knows no device.

pub mod profile;
pub mod quintic;
