//! The signals that ask the program to end. They only set a flag, so that the rig is stopped in order.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, LazyLock, Once};

use signal_hook::consts::{SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGTSTP, SIGXFSZ};

/// SIGTSTP is among them because a suspended controller would leave the drives to their watchdog.
const ENDING: [(i32, &str); 5] =
    [(SIGINT, "SIGINT"), (SIGTERM, "SIGTERM"), (SIGHUP, "SIGHUP"), (SIGQUIT, "SIGQUIT"), (SIGTSTP, "SIGTSTP")];

static RAISED: LazyLock<Arc<AtomicUsize>> = LazyLock::new(Arc::default);

pub fn catch() {
    static ONCE: Once = Once::new();
    // Registering fails only for signals that cannot be caught, and none of these is one.
    ONCE.call_once(|| {
        for (index, (signal, _)) in ENDING.iter().enumerate() {
            let _ = signal_hook::flag::register_usize(*signal, RAISED.clone(), index + 1);
        }
        // A file at its size limit then fails like one on a full disk, and does not kill us.
        let _ = signal_hook::flag::register(SIGXFSZ, Arc::default());
    });
}

/// The name of the signal that has asked us to end, if one has.
pub fn raised() -> Option<&'static str> {
    ENDING.get(RAISED.load(Ordering::Relaxed).checked_sub(1)?).map(|(_, name)| *name)
}
