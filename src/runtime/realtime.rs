//! Asks the system to run a thread on time, and says what it granted.

use std::fs::File;
use std::io::Write;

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

/// Keeps the processors out of their sleep states while the file is open. They would wake late and with cold caches.
pub fn keep_processors_awake() -> Option<File> {
    let mut request = File::options().write(true).open("/dev/cpu_dma_latency").ok()?;
    request.write_all(&0i32.to_ne_bytes()).ok().map(|()| request)
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Granted {
    pub priority: bool,
    pub locked_memory: bool,
    pub awake: bool,
}

impl Granted {
    /// Call it on the control thread, once all that the cycle touches exists, and keep the file until that ends.
    pub fn request() -> (Self, Option<File>) {
        let (priority, awake) = (prefer_this_thread(CONTROL_PRIORITY), keep_processors_awake());
        (Self { priority, locked_memory: mlockall(MlockAllFlags::MCL_CURRENT).is_ok(), awake: awake.is_some() }, awake)
    }

    pub fn words(self) -> String {
        let priority = if self.priority { "real-time priority" } else { "no real-time priority" };
        let memory = if self.locked_memory { "memory locked" } else { "memory not locked" };
        let processors = if self.awake { "processors kept awake" } else { "processors may sleep" };
        format!("{priority}, {memory}, {processors}")
    }
}
