//! Requirements to a mechanism. Knows no device.
pub mod approximation;
pub mod atlas;
pub mod balancer;
pub mod cam;
pub mod counterweights;
pub mod dead_centre;
pub mod dwell;
pub mod four_bar;
pub mod goal;
pub mod optimise;
pub mod path;
pub mod poses;
pub mod precision;
pub mod pregear;
pub mod search;
pub mod target;
#[cfg(test)]
mod tests;
pub mod toroid;
