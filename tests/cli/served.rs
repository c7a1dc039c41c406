//! `mechrig twin` as a process, and runs in the background.

use std::io::{BufRead, BufReader, Read};
use std::process::{Child, ChildStderr, Command, Stdio};

use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;

use crate::support::{Ran, Scratch};

/// A process that is killed when the test ends, however it ends.
pub struct Background {
    child: Child,
    stderr: BufReader<ChildStderr>,
    said: String,
}

impl Background {
    pub fn start(mut command: Command) -> Self {
        let mut child = command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        Self { stderr: BufReader::new(child.stderr.take().unwrap()), child, said: String::new() }
    }

    /// Reads standard error up to the first line that holds `text`.
    #[track_caller]
    pub fn await_line(&mut self, text: &str) {
        while !self.said.contains(text) {
            assert!(self.stderr.read_line(&mut self.said).unwrap() > 0, "no `{text}` in\n{}", self.said);
        }
    }

    pub fn signal(&self, signal: Signal) {
        kill(Pid::from_raw(self.child.id() as i32), signal).unwrap();
    }

    pub fn finish(mut self) -> Ran {
        self.stderr.read_to_string(&mut self.said).unwrap();
        let stdout = std::io::read_to_string(self.child.stdout.take().unwrap()).unwrap();
        Ran { code: self.child.wait().unwrap().code().unwrap_or(-1), stdout, stderr: std::mem::take(&mut self.said) }
    }
}

impl Drop for Background {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

pub struct Twin {
    pub process: Background,
    pub ports: Value,
    /// The rig with its overrides, and the overrides that point it at this twin.
    pub rig: String,
}

impl Twin {
    /// `rig` is a rig file with any `--set`; `flags` go to the twin alone.
    pub fn serve(scratch: &Scratch, rig: &str, flags: &str) -> Self {
        let mut process = Background::start(scratch.command(&format!("twin {rig} {flags} --json")));
        let mut line = String::new();
        BufReader::new(process.child.stdout.as_mut().unwrap()).read_line(&mut line).unwrap();
        let ports = serde_json::from_str::<Value>(&line).unwrap_or_default()["ports"].take();
        let named = ports.as_object().unwrap_or_else(|| panic!("the twin printed `{line}`"));
        let overrides: String =
            named.iter().map(|(bus, port)| format!(" --set bus.{bus}.port={}", port.as_str().unwrap())).collect();
        Self { process, ports, rig: format!("{rig}{overrides}") }
    }
}
