//! A panic on a real terminal. The test program runs itself on a pty, so that the product needs no way to cause one.

use std::fs::File;
use std::io::Read;
use std::process::Command;

use nix::pty::{Winsize, openpty};
use nix::sys::termios::tcgetattr;

use crate::tui::terminal::Terminal;

const ROLE: &str = "MECHRIG_TEST_PANICS";
const LEAVE_THE_SCREEN: &str = "\x1b[?1049l";
const SHOW_THE_CURSOR: &str = "\x1b[?25h";

fn panic_with_the_screen_open(place: &str) {
    let mut terminal = Terminal::open().unwrap();
    assert!(crossterm::terminal::is_raw_mode_enabled().unwrap() && terminal.show(|_| {}).is_some());
    if place == "drawing" {
        terminal.show(|_| panic!("a planted panic"));
    }
    std::thread::spawn(|| panic!("a planted panic")).join().unwrap_err();
    assert!(terminal.show(|_| {}).is_none(), "the screen must end, as nobody can see it");
}

#[test]
fn gives_the_terminal_back_before_its_message() {
    if let Ok(place) = std::env::var(ROLE) {
        return panic_with_the_screen_open(&place);
    }
    for (place, survives) in [("drawing", false), ("beside", true)] {
        let pty = openpty(&Winsize { ws_row: 24, ws_col: 80, ws_xpixel: 0, ws_ypixel: 0 }, None).unwrap();
        let (before, end) = (tcgetattr(&pty.master).unwrap(), || pty.slave.try_clone().unwrap());
        let status = Command::new(std::env::current_exe().unwrap())
            .args(["--exact", "--nocapture", "tui::tests::panic::gives_the_terminal_back_before_its_message"])
            .envs([(ROLE, place), ("RUST_BACKTRACE", "0")])
            .stdin(end())
            .stdout(end())
            .stderr(end())
            .status();
        assert_eq!(tcgetattr(&pty.master).unwrap(), before, "{place}");
        let (mut master, mut written, mut chunk) = (File::from(pty.master), String::new(), [0; 4096]);
        while !written.contains("test result") {
            let count = master.read(&mut chunk).unwrap();
            written += &String::from_utf8_lossy(&chunk[..count]);
        }
        assert_eq!(status.unwrap().success(), survives, "{written:?}");
        let (screen, _) = written.split_once("a planted panic").unwrap_or_else(|| panic!("{written:?}"));
        let (_, after) = screen.split_once(LEAVE_THE_SCREEN).unwrap_or_else(|| panic!("{written:?}"));
        assert!(after.contains(SHOW_THE_CURSOR), "{written:?}");
    }
}
