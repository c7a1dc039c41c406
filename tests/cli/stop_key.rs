//! The stop keys on a real pty, with resizes, floods of keys and blocked output at random moments.

use std::fs::File;
use std::io::{Read, Write};
use std::process::Child;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use nix::pty::{Winsize, openpty};
use nix::sys::signal::{Signal, kill};
use nix::sys::termios::{FlowArg, tcflow};
use nix::unistd::Pid;

use crate::support::Scratch;

/// A simulated run on its screen. What the rig did is read from the run folder, so the screen may be blocked.
struct Bench {
    scratch: Scratch,
    child: Child,
    keys: File,
    terminal: File,
    reading: Arc<AtomicBool>,
}

impl Bench {
    fn running() -> Self {
        let scratch = Scratch::new();
        let pty = openpty(&Winsize { ws_row: 50, ws_col: 160, ws_xpixel: 0, ws_ypixel: 0 }, None).unwrap();
        let (keys, terminal) = (File::from(pty.master), File::from(pty.slave));
        let end = || terminal.try_clone().unwrap();
        let mut command = scratch.command("run slider-crank --sim --out run");
        let child = command.env("TERM", "xterm").stdin(end()).stdout(end()).stderr(end()).spawn().unwrap();
        let (mut screen, reading) = (keys.try_clone().unwrap(), Arc::new(AtomicBool::new(true)));
        let is_reading = reading.clone();
        std::thread::spawn(move || {
            while screen.read(&mut [0; 4096]).is_ok_and(|count| count > 0) {
                while !is_reading.load(Ordering::Relaxed) {
                    std::thread::sleep(Duration::from_millis(5));
                }
            }
        });
        let bench = Self { scratch, child, keys, terminal, reading };
        assert!(bench.reaches("running"));
        bench
    }

    fn has_reached(&self, stage: &str) -> bool {
        let events = std::fs::read_to_string(self.scratch.path("run/events.csv")).unwrap_or_default();
        events.lines().any(|line| line.split(',').nth(3) == Some(stage))
    }

    /// The time is only a limit for a busy machine. A lost key never stops the rig at all.
    fn reaches(&self, stage: &str) -> bool {
        (0..6000).any(|_| {
            std::thread::sleep(Duration::from_millis(10));
            self.has_reached(stage)
        })
    }

    fn press(&mut self, keys: &[u8]) {
        self.keys.write_all(keys).unwrap();
    }

    fn disturb(&mut self, random: &mut fastrand::Rng) {
        match random.u8(..6) {
            0 | 1 => kill(Pid::from_raw(self.child.id() as i32), Signal::SIGWINCH).unwrap(),
            2 => self
                .press(&[&b"2"[..], b"13", b"\x1b[C", b"io", b"\xc3"][random.usize(..5)].repeat(random.usize(1..1300))),
            3 => tcflow(&self.terminal, FlowArg::TCOOFF).unwrap(),
            4 => self.reading.store(false, Ordering::Relaxed),
            _ => std::thread::sleep(Duration::from_millis(random.u64(..150))),
        }
    }
}

impl Drop for Bench {
    fn drop(&mut self) {
        self.reading.store(true, Ordering::Relaxed);
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn trial(seed: u64) {
    let (mut bench, mut random) = (Bench::running(), fastrand::Rng::with_seed(seed));
    let key = [b"\x1b", b" ", b"q", b"\x03"][seed as usize % 4];
    (0..random.usize(2..8)).for_each(|_| bench.disturb(&mut random));
    kill(Pid::from_raw(bench.child.id() as i32), Signal::SIGWINCH).unwrap();
    bench.press(key);
    assert!(bench.reaches("holding") && bench.reaches("stopping"), "seed {seed}: {key:?} was lost");
    if matches!(key, b"q" | b"\x03") {
        assert!(bench.reaches("disabled") && eventually_exists(&bench, "run/result.json"), "seed {seed}");
    }
}

fn eventually_exists(bench: &Bench, file: &str) -> bool {
    (0..6000).any(|_| {
        std::thread::sleep(Duration::from_millis(10));
        bench.scratch.path(file).exists()
    })
}

fn trials(seeds: std::ops::Range<u64>) {
    for eight in seeds.collect::<Vec<_>>().chunks(8) {
        std::thread::scope(|scope| eight.iter().for_each(|seed| drop(scope.spawn(|| trial(*seed)))));
    }
}

#[test]
fn each_stop_key_stops_the_rig_whatever_the_terminal_does() {
    trials(0..8);
}

#[test]
#[ignore = "slow: 48 runs on the wall clock"]
fn so_it_does_in_many_more_runs() {
    trials(8..56);
}

#[test]
fn esc_is_not_swallowed_by_a_paste_that_never_ends() {
    let mut bench = Bench::running();
    bench.press(b"\x1b[200~s y q");
    std::thread::sleep(Duration::from_millis(300));
    bench.press(b"\x1b");
    assert!(bench.reaches("stopping"));
}
