//! A hardware-in-the-loop test-rig controller and design tool for mechanisms.

#[doc(hidden)]
pub mod analysis;
#[doc(hidden)]
pub mod channel;
#[doc(hidden)]
pub mod cli;
#[doc(hidden)]
pub mod control;
#[doc(hidden)]
pub mod error;
#[doc(hidden)]
pub mod mechanism;
#[doc(hidden)]
pub mod motion;
#[doc(hidden)]
pub mod numeric;
#[doc(hidden)]
pub mod protocol;
#[doc(hidden)]
pub mod record;
#[doc(hidden)]
pub mod report;
#[doc(hidden)]
pub mod rig;
#[doc(hidden)]
pub mod sample;
#[doc(hidden)]
pub mod session;
#[doc(hidden)]
pub mod synthesis;
#[doc(hidden)]
pub mod table;
#[doc(hidden)]
pub mod text;
#[doc(hidden)]
pub mod transport;
#[doc(hidden)]
pub mod tui;
#[doc(hidden)]
pub mod twin;
#[doc(hidden)]
pub mod units;

#[cfg(test)]
mod testing;
