//! Starts mechrig and the Python peers.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};

use serde_json::Value;

pub const MECHRIG: &str = env!("CARGO_BIN_EXE_mechrig");

pub fn mechrig(line: &str) -> Command {
    let mut command = Command::new(MECHRIG);
    command.args(line.split_whitespace());
    command
}

/// The JSON objects that a program prints, one on each line.
pub fn answers(command: &mut Command) -> Vec<Value> {
    let output = command.output().expect("cannot start the program");
    assert!(output.status.success(), "{command:?}: {}", String::from_utf8_lossy(&output.stderr));
    output.stdout.lines().map(|line| serde_json::from_str(&line.unwrap()).expect("not JSON")).collect()
}

pub fn answer(line: &str) -> Value {
    answers(mechrig(line).arg("--json")).remove(0)
}

pub fn peer(script: &str, arguments: &[&str]) -> Vec<Value> {
    answers(Command::new("python3").arg(format!("benches/{script}")).args(arguments))
}

pub fn number(json: &Value, pointer: &str) -> f64 {
    json.pointer(pointer).and_then(Value::as_f64).unwrap_or_else(|| panic!("no {pointer} in {json}"))
}

/// `mechrig twin` on ptys, until it is dropped.
pub struct Twin {
    process: Child,
    /// What points a run at it.
    pub overrides: Vec<String>,
}

impl Twin {
    pub const RIG: &str = "rigs/slider-crank.toml";

    pub fn serve() -> Self {
        Self::serve_rig(Self::RIG, vec!["bus.can.kind=slcan".to_owned()])
    }

    pub fn serve_rig(rig: &str, settings: Vec<String>) -> Self {
        let mut command = mechrig(&format!("twin {rig} --json"));
        command.args(settings.iter().flat_map(|assignment| ["--set", assignment]));
        let mut process = command.stdout(Stdio::piped()).spawn().unwrap();
        let ready = BufReader::new(process.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        let ready: Value = serde_json::from_str(&ready).unwrap();
        let ports = ready["ports"]
            .as_object()
            .unwrap()
            .iter()
            .map(|(bus, port)| format!("bus.{bus}.port={}", port.as_str().unwrap()));
        Self { process, overrides: settings.into_iter().chain(ports).collect() }
    }
}

impl Drop for Twin {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
