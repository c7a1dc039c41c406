//! Threads, the clock, and the wiring of controller, protocols, ports and recorder.

pub mod engine;
pub mod playback;
pub mod review;
