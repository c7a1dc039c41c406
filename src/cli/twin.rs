//! `twin`: the simulated bench as a process of its own.

use std::io::Write;
use std::path::PathBuf;

use serde_json::{Map, Value, json};

use super::Globals;
use super::output::Answer;
use crate::error::{Error, Place, Result};
use crate::rig::scenario;
use crate::session::{Prepared, Server};
use crate::text::printable;

/// Serve the simulated bench until ended: serial and SLCAN buses on new ptys, SocketCAN on its interface
#[derive(clap::Args)]
pub struct Arguments {
    /// The rig file
    rig: PathBuf,
    /// Faults to inject, at times counted from the twin's start
    #[arg(long, value_name = "FILE")]
    scenario: Option<PathBuf>,
}

pub fn run(arguments: &Arguments, globals: &Globals) -> Result<Answer> {
    let prepared = Prepared::new(globals.rig(&arguments.rig)?)?;
    let rig = &prepared.rig;
    if rig.wiring.buses.is_empty() {
        return Err(Error::input("the rig has no bus to serve").at(Place::file(&arguments.rig)));
    }
    let scenario = arguments.scenario.as_ref().map(|path| scenario::load(path, rig)).transpose()?;
    let server = Server::open(&prepared, scenario.unwrap_or_default())?;
    let ports = || rig.wiring.buses.iter().zip(&server.addresses);
    let ready = if globals.json {
        let ports: Map<_, _> = ports().map(|(bus, address)| (bus.name.clone(), json!(address))).collect();
        json!({ "ports": ports, "simulated": true }).to_string()
    } else {
        let flags: String = ports().map(|(bus, address)| format!(" --set bus.{}.port={address}", bus.name)).collect();
        format!("The simulated bench is ready. Run the same rig with{flags}")
    };
    writeln!(std::io::stdout(), "{}", printable(&ready))
        .map_err(|cause| Error::input(format!("cannot print the ports: {cause}")))?;
    server.serve();
    Ok(Answer::done(String::new(), Value::Null))
}
