//! `zero`: takes a device's zero where the rig stands.

use std::path::PathBuf;

use serde_json::json;

use super::Globals;
use super::bench::{self, Bench};
use super::output::Answer;
use crate::error::{Error, Place, Result};
use crate::procedure::with_receipt;
use crate::procedure::zero::Zero;
use crate::rig::source::Source;
use crate::session::{Options, Prepared, Recording};
use crate::signal::device::DeviceId;

/// Make a drive read 0 where it stands, or a sensor read what the model predicts there; moves nothing
#[derive(clap::Args)]
pub struct Arguments {
    /// The rig file
    rig: PathBuf,
    /// The device, such as drive.main or sensor.slider
    device: String,
    /// Write the zero into the rig file
    #[arg(long, conflicts_with = "sim")]
    save: bool,
    /// Work the simulated twin; no port is opened
    #[arg(long)]
    sim: bool,
}

pub fn run(arguments: &Arguments, globals: &Globals) -> Result<Answer> {
    if arguments.save {
        crate::record::refuse_change(&arguments.rig)?;
    }
    let rig = globals.rig(&arguments.rig)?;
    let devices = || rig.devices().filter(|device| !matches!(device, DeviceId::Bus(_)));
    let device = devices().find(|device| rig.wiring.name_of(*device) == arguments.device).ok_or_else(|| {
        let names: Vec<_> = devices().map(|device| rig.wiring.name_of(device)).collect();
        Error::input(format!("`{}` is not one of: {}", arguments.device, names.join(", ")))
            .at(Place::file(&arguments.rig))
    })?;
    let bench = Bench { sim: arguments.sim, fast: arguments.sim, headless: true, ..Bench::default() };
    let (procedure, receipt) = with_receipt(Zero::new(device));
    let options =
        Options { procedure: Some(procedure), recording: Recording::Off, ..bench.options(&rig, globals.json)? };
    let outcome =
        bench::without_fault(globals.work_bench(&Prepared::new(rig)?, options, bench::Narration::Everything)?)?;
    receipt.take().map_err(|cause| Error::fault(cause.to_string()))?;
    let assignment = outcome.zeros.concat();
    if arguments.save {
        Source::amend(&arguments.rig, &outcome.zeros)?;
    }
    let note = match (arguments.save, outcome.simulated) {
        (true, _) => format!("saved in {}", arguments.rig.display()),
        (_, true) => "simulated, and not saved".to_owned(),
        _ => "not saved; --save writes it into the rig file".to_owned(),
    };
    Ok(Answer::done(
        format!("{assignment}\n{note}"),
        json!({ "set": [assignment], "saved": arguments.save, "simulated": outcome.simulated }),
    ))
}
