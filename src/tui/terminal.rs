//! Takes over the terminal, and gives it back on every way out.

use std::io::{self, IsTerminal, Stdout};
use std::mem::ManuallyDrop;
use std::os::fd::AsFd;
use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use crossterm::event::{self, DisableBracketedPaste, EnableBracketedPaste, Event, KeyEvent, KeyEventKind};
use crossterm::terminal::{EnterAlternateScreen, LeaveAlternateScreen, disable_raw_mode, enable_raw_mode};
use crossterm::{cursor, execute};
use nix::errno::Errno;
use nix::poll::{PollFd, PollFlags, poll};
use ratatui::Frame;
use ratatui::backend::CrosstermBackend;

use super::style;
use crate::error::{Error, Result};

const FRAME_MILLISECONDS: u16 = 50;

static TAKEN: AtomicBool = AtomicBool::new(false);

/// Whether there is a terminal to draw on and to read keys from.
pub fn available() -> bool {
    io::stdin().is_terminal()
        && io::stdout().is_terminal()
        && std::env::var_os("TERM").is_none_or(|term| term != "dumb")
}

pub enum Input {
    Key(KeyEvent),
    /// Kept apart from keys, so that pasted text commands nothing.
    Paste(String),
}

pub struct Terminal {
    /// Never dropped: on a terminal that has hung up, ratatui's drop panics as it prints its complaint.
    screen: ManuallyDrop<ratatui::Terminal<CrosstermBackend<Stdout>>>,
    coloured: bool,
}

impl Terminal {
    pub fn open() -> Result<Self> {
        static HOOK: Once = Once::new();
        HOOK.call_once(|| {
            let report = std::panic::take_hook();
            std::panic::set_hook(Box::new(move |panic| {
                restore();
                report(panic);
            }));
        });
        let take = || {
            enable_raw_mode()?;
            TAKEN.store(true, Ordering::SeqCst);
            execute!(io::stdout(), EnterAlternateScreen, EnableBracketedPaste)?;
            ratatui::Terminal::new(CrosstermBackend::new(io::stdout()))
        };
        let screen = take().map(ManuallyDrop::new).map_err(|cause| {
            restore();
            Error::input(format!("cannot use the terminal: {cause}")).hint("pass --headless")
        })?;
        Ok(Self { screen, coloured: std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty()) })
    }

    /// Draws one frame and waits for keys until the next is due. `None` once the terminal is lost,
    /// or was given back by a panic on another thread.
    pub fn show(&mut self, draw: impl FnOnce(&mut Frame)) -> Option<Vec<Input>> {
        if !TAKEN.load(Ordering::SeqCst) {
            return None;
        }
        let frame = |frame: &mut Frame| {
            draw(frame);
            style::finish(frame.buffer_mut(), self.coloured);
        };
        self.screen.draw(frame).ok()?;
        inputs().ok()
    }
}

impl Drop for Terminal {
    fn drop(&mut self) {
        restore();
    }
}

fn restore() {
    if TAKEN.swap(false, Ordering::SeqCst) {
        // A terminal that has hung up cannot be restored, and needs not be.
        let _ = execute!(io::stdout(), DisableBracketedPaste, LeaveAlternateScreen, cursor::Show);
        let _ = disable_raw_mode();
    }
}

/// Waits here rather than in crossterm, which spins for ever on a terminal that has hung up.
fn inputs() -> io::Result<Vec<Input>> {
    let stdin = io::stdin();
    let mut watched = [PollFd::new(stdin.as_fd(), PollFlags::POLLIN)];
    match poll(&mut watched, FRAME_MILLISECONDS) {
        Ok(0) | Err(Errno::EINTR) => return Ok(Vec::new()),
        Ok(_) if watched[0].revents() == Some(PollFlags::POLLIN) => {}
        _ => return Err(io::ErrorKind::BrokenPipe.into()),
    }
    let mut inputs = Vec::new();
    while event::poll(Duration::ZERO)? {
        match event::read()? {
            Event::Key(key) if key.kind == KeyEventKind::Press => inputs.push(Input::Key(key)),
            Event::Paste(text) => inputs.push(Input::Paste(text)),
            _ => {}
        }
    }
    Ok(inputs)
}
