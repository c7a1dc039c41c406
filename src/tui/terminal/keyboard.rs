//! Reads the keys on a thread of their own, so that nothing on the screen's thread can hold up a stop.

use std::io::{self, PipeReader, PipeWriter};
use std::os::fd::AsFd;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::Duration;

use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, PollTimeout, poll};

use super::decode::{Decoder, Input};
use crate::runtime::stop_flags::StopFlags;
use crate::tui::keys;

/// The bytes of one key arrive within this many milliseconds.
const SEQUENCE_MILLISECONDS: u8 = 10;
/// A paste has ended once nothing has come for this many.
const PASTE_MILLISECONDS: u16 = 2000;
/// If more keys than this wait for the screen, all are dropped but the last few that could mean a stop.
const MOST_WAITING: usize = 1 << 14;

#[derive(Default)]
struct Queue {
    inputs: Vec<Input>,
    hung_up: bool,
}

#[derive(Default)]
struct Shared {
    queue: Mutex<Queue>,
    changed: Condvar,
}

impl Shared {
    fn queue(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn add(&self, inputs: Vec<Input>) {
        let mut queue = self.queue();
        queue.inputs.extend(inputs);
        if queue.inputs.len() > MOST_WAITING {
            queue.inputs.retain(|input| matches!(input, Input::Key(key) if keys::may_stop(*key)));
            let surplus = queue.inputs.len().saturating_sub(MOST_WAITING / 2);
            queue.inputs.drain(..surplus);
        }
        self.changed.notify_one();
    }
}

pub struct Keyboard {
    shared: Arc<Shared>,
    /// Closing it ends the thread.
    keep_reading: Option<PipeWriter>,
    thread: Option<JoinHandle<()>>,
}

impl Keyboard {
    /// Esc, Ctrl-C and the loss of the terminal go straight to `flags`.
    pub fn open(flags: Option<Arc<StopFlags>>) -> io::Result<Self> {
        let (ended, keep_reading) = io::pipe()?;
        let shared = Arc::<Shared>::default();
        let thread = std::thread::Builder::new().name("keyboard".into()).spawn({
            let shared = shared.clone();
            move || {
                let stop = || flags.iter().for_each(|flags| flags.stop());
                if read_keys(&ended, &shared, stop).is_err() {
                    stop();
                    shared.queue().hung_up = true;
                    shared.changed.notify_one();
                }
            }
        })?;
        Ok(Self { shared, keep_reading: Some(keep_reading), thread: Some(thread) })
    }

    /// The keys that have come, after waiting for the first for at most `timeout`. `None` if the terminal has hung up.
    pub fn take(&self, timeout: Duration) -> Option<Vec<Input>> {
        let is_idle = |queue: &mut Queue| queue.inputs.is_empty() && !queue.hung_up;
        let waited = self.shared.changed.wait_timeout_while(self.shared.queue(), timeout, is_idle);
        let (mut queue, _) = waited.unwrap_or_else(PoisonError::into_inner);
        (!queue.hung_up).then(|| std::mem::take(&mut queue.inputs))
    }
}

impl Drop for Keyboard {
    fn drop(&mut self) {
        self.keep_reading = None;
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

fn read_keys(ended: &PipeReader, shared: &Shared, stop: impl Fn()) -> nix::Result<()> {
    let (stdin, mut decoder, mut buffer) = (io::stdin(), Decoder::default(), [0; 4096]);
    loop {
        let mut watched = [stdin.as_fd(), ended.as_fd()].map(|fd| PollFd::new(fd, PollFlags::POLLIN));
        let timeout = match (decoder.is_waiting(), decoder.is_pasting()) {
            (true, _) => SEQUENCE_MILLISECONDS.into(),
            (false, true) => PASTE_MILLISECONDS.into(),
            (false, false) => PollTimeout::NONE,
        };
        let inputs = match poll(&mut watched, timeout) {
            Ok(0) => Ok(decoder.flush()),
            Ok(_) if watched[1].any() != Some(false) => return Ok(()),
            Ok(_) => match nix::unistd::read(&stdin, &mut buffer) {
                Ok(0) => Err(Errno::EIO),
                read => read.map(|count| decoder.feed(&buffer[..count])),
            },
            Err(error) => Err(error),
        };
        match inputs {
            Ok(inputs) => {
                if inputs.iter().any(|input| matches!(input, Input::Key(key) if keys::always_stops(*key))) {
                    stop();
                }
                shared.add(inputs);
            }
            Err(Errno::EINTR | Errno::EAGAIN) => {}
            Err(error) => return Err(error),
        }
    }
}
