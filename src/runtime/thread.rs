//! Starts named threads.

use std::thread::JoinHandle;

use crate::error::{Error, Result};

pub fn spawn<T: Send + 'static>(name: &str, work: impl FnOnce() -> T + Send + 'static) -> Result<JoinHandle<T>> {
    let spawned = std::thread::Builder::new().name(name.to_owned()).spawn(work);
    spawned.map_err(|cause| Error::fault(format!("cannot start the {name} thread: {cause}")))
}
