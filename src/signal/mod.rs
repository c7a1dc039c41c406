//! The values that pass between devices, the control loop and the recording.

pub mod channel;
pub mod device;
pub mod event;
pub mod fault;
pub mod reply;
pub mod sample;
