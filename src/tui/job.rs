//! Work that must not hold up the keys, above all the stop key.

use std::sync::{Arc, OnceLock};

/// Dropping it abandons the result.
pub struct Job<T>(Arc<OnceLock<T>>);

impl<T: Send + Sync + 'static> Job<T> {
    pub fn start(work: impl FnOnce() -> T + Send + 'static) -> Self {
        let result = Arc::new(OnceLock::new());
        let slot = Arc::clone(&result);
        std::thread::spawn(move || {
            slot.get_or_init(work);
        });
        Self(result)
    }

    pub fn result(&self) -> Option<&T> {
        self.0.get()
    }
}
