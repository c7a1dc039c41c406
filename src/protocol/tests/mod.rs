//! Each master against its emulator, over a simulated link on a virtual clock.

mod bench;
mod cia402;
mod decoders;
mod odrive;
mod rig;
mod sensors;
mod timing;
