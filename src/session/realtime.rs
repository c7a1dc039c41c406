//! Asks the system to run a thread on time, and says what it granted.

use nix::sys::mman::{MlockAllFlags, mlockall};
use nix::sys::prctl::set_timerslack;
use thread_priority::{RealtimeThreadSchedulePolicy, ThreadPriority, ThreadSchedulePolicy};

/// Below the kernel's interrupt threads at 50, which deliver our frames.
pub const CONTROL_PRIORITY: u8 = 49;
pub const SENSOR_PRIORITY: u8 = 45;

/// Says whether the thread now has real-time priority.
pub fn prefer_this_thread(priority: u8) -> bool {
    // Without that priority, this at least keeps the kernel from rounding our sleeps up.
    let _ = set_timerslack(1);
    let policy = ThreadSchedulePolicy::Realtime(RealtimeThreadSchedulePolicy::Fifo);
    priority.try_into().is_ok_and(|priority| {
        thread_priority::set_thread_priority_and_policy(
            thread_priority::thread_native_id(),
            ThreadPriority::Crossplatform(priority),
            policy,
        )
        .is_ok()
    })
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Granted {
    pub priority: bool,
    pub locked_memory: bool,
}

impl Granted {
    /// Call it on the control thread, once all that the cycle touches exists.
    pub fn request() -> Self {
        Self {
            priority: prefer_this_thread(CONTROL_PRIORITY),
            locked_memory: mlockall(MlockAllFlags::MCL_CURRENT).is_ok(),
        }
    }

    pub fn words(self) -> &'static str {
        match (self.priority, self.locked_memory) {
            (true, true) => "real-time priority, memory locked",
            (true, false) => "real-time priority, memory not locked",
            (false, true) => "no real-time priority, memory locked",
            (false, false) => "no real-time priority, memory not locked",
        }
    }
}
