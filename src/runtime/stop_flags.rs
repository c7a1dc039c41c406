//! The way from any thread straight to the control loop. It works while the session waits for a disk or a terminal.

use std::sync::atomic::{AtomicBool, Ordering};

use super::os_signals;

#[derive(Debug, Default)]
pub struct StopFlags {
    stop: AtomicBool,
    quit: AtomicBool,
}

impl StopFlags {
    /// The loop begins a stop in its next cycle.
    pub fn stop(&self) {
        self.stop.store(true, Ordering::Relaxed);
    }

    /// The loop stops, switches the drives off, and ends.
    pub fn quit(&self) {
        self.quit.store(true, Ordering::Relaxed);
    }

    pub(super) fn take_stop(&self) -> bool {
        self.stop.swap(false, Ordering::Relaxed)
    }

    /// Who has asked the run to end: a signal, or the user.
    pub fn ended_by(&self) -> Option<&'static str> {
        os_signals::raised().or(self.quit.load(Ordering::Relaxed).then_some("the user"))
    }
}
