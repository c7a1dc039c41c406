//! Requirements to a mechanism. Knows no device.
pub mod balancer;
pub mod pregear;
