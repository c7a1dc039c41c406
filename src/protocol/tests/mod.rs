//! Each master against its emulator, over a simulated link on a virtual clock.

mod bench;
mod channels;
mod cia402;
mod decoders;
mod limits;
mod makers;
mod odrive;
mod rig;
mod sensors;
mod stops;
mod timing;
