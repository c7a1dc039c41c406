//! Writes the frames on a thread of their own, since a terminal may stop taking them, as on a stalled SSH link.

use std::io::{self, Write};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, mpsc};
use std::thread::JoinHandle;

#[derive(Default)]
struct Progress {
    unwritten: AtomicUsize,
    failed: AtomicBool,
}

/// Collects one frame, and hands it over when it is flushed. It never waits.
pub struct FrameSink {
    frame: Vec<u8>,
    frames: mpsc::Sender<Option<Vec<u8>>>,
    progress: Arc<Progress>,
}

impl Write for FrameSink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.frame.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.progress.unwritten.fetch_add(1, Ordering::SeqCst);
        self.frames.send(Some(std::mem::take(&mut self.frame))).map_err(|_| io::ErrorKind::BrokenPipe.into())
    }
}

pub struct Output {
    /// `None` ends the thread.
    frames: mpsc::Sender<Option<Vec<u8>>>,
    progress: Arc<Progress>,
    thread: Option<JoinHandle<()>>,
}

impl Output {
    /// Frames are written only while `screen_is_ours`, so that none follows the message of a panic.
    pub fn open(screen_is_ours: &'static AtomicBool) -> io::Result<(Self, FrameSink)> {
        let (frames, queued) = mpsc::channel::<Option<Vec<u8>>>();
        let progress = Arc::<Progress>::default();
        let sink = FrameSink { frame: Vec::new(), frames: frames.clone(), progress: progress.clone() };
        let thread = std::thread::Builder::new().name("screen".into()).spawn({
            let progress = progress.clone();
            move || {
                while let Ok(Some(frame)) = queued.recv() {
                    let mut stdout = io::stdout().lock();
                    if screen_is_ours.load(Ordering::SeqCst)
                        && stdout.write_all(&frame).and_then(|()| stdout.flush()).is_err()
                    {
                        progress.failed.store(true, Ordering::SeqCst);
                    }
                    progress.unwritten.fetch_sub(1, Ordering::SeqCst);
                }
            }
        })?;
        Ok((Self { frames, progress, thread: Some(thread) }, sink))
    }

    pub fn is_idle(&self) -> bool {
        self.progress.unwritten.load(Ordering::SeqCst) == 0
    }

    pub fn has_failed(&self) -> bool {
        self.progress.failed.load(Ordering::SeqCst)
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        let _ = self.frames.send(None);
        let _ = self.thread.take().map(JoinHandle::join);
    }
}
