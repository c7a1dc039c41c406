//! `run`: a mechanism on the bench, measured against predicted.

use std::path::PathBuf;

use super::bench::{Bench, Narration};
use super::flags::{positive, share};
use super::output::Answer;
use super::{Globals, summary};
use crate::analysis::evidence::Asked;
use crate::error::{Error, Place, Result};
use crate::procedure::run::Run;
use crate::procedure::startup::Startup;
use crate::remote::{ControlSocket, Stream};
use crate::session::{Options, Prepared, Recording};
use crate::units::Dim;

/// Without a screen and without an end in the flags: this many periods, or sweeps by hand.
const DEFAULT_PERIODS: u32 = 5;
const DEFAULT_SWEEPS: u32 = 2;

/// Run a rig and compare what its sensors measure with what the model predicts
#[derive(clap::Args)]
pub struct Arguments {
    /// The rig file
    rig: PathBuf,
    /// End after this many periods, counted after the ramp; sweeps, on a rig without a drive [default without a screen: 5; 2 sweeps]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..))]
    periods: Option<u32>,
    /// End after this time, such as 10s; without --enable, real devices are only listened to
    #[arg(long, value_name = "TIME", value_parser = positive(Dim::TIME))]
    duration: Option<f64>,
    /// Without a screen, run until a signal ends it
    #[arg(long, conflicts_with_all = ["periods", "duration", "fast"])]
    forever: bool,
    /// The speed override, up to 100%
    #[arg(long, value_name = "SHARE", default_value = "100%", value_parser = speed)]
    speed: f64,
    /// A pass needs readings over this share of the planned motion or the travel, such as 90%
    #[arg(long, value_name = "SHARE", value_parser = share)]
    min_coverage: Option<f64>,
    /// The run folder, which must be new or empty [default: a dated one under runs/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// For a long run: keep the figures of every period, and the samples only of every Nth and around each event
    #[arg(long, value_name = "N", conflicts_with = "capture", value_parser = clap::value_parser!(u32).range(1..))]
    keep_every: Option<u32>,
    /// Stop at the first reading or channel that fails the run
    #[arg(long)]
    stop_on_fail: bool,
    /// Judge the sensors, the torque and the following error against this earlier run, and draw it beside this one
    #[arg(long, value_name = "RUN")]
    baseline: Option<PathBuf>,
    /// Take commands as JSON lines on this Unix socket; nothing then starts by itself
    #[arg(long, value_name = "PATH", conflicts_with = "home")]
    control: Option<PathBuf>,
    /// Send every cycle as JSON over UDP, such as to PlotJuggler at 127.0.0.1:9870
    #[arg(long, value_name = "HOST:PORT")]
    stream: Option<String>,
    #[command(flatten)]
    bench: Bench,
}

fn speed(text: &str) -> Result<f64> {
    Some(positive(Dim::RATIO)(text)?)
        .filter(|share| (0.001..=1.0).contains(share))
        .ok_or_else(|| Error::input("must be from 0.1% to 100%"))
}

pub fn run(arguments: &Arguments, globals: &Globals) -> Result<Answer> {
    let prepared = Prepared::new(globals.rig(&arguments.rig)?)?;
    prepared.check_set_points(arguments.speed)?;
    let mut options = options(arguments, &prepared, globals.json)?;
    if let Some(target) = &arguments.stream {
        options.observers.push(Box::new(Stream::open(target, &prepared.rig.channel_table())?));
    }
    let may_enable = arguments.bench.startup().enable;
    let socket = arguments.control.as_ref().map(|path| ControlSocket::open(path, &prepared, may_enable)).transpose()?;
    options.observers.extend(socket.as_ref().map(ControlSocket::observer));
    let outcome = globals.work_bench(&prepared, options, Narration::Everything)?;
    let answer = summary::answer(&outcome.summary, outcome.folder.as_deref(), outcome.simulated);
    if let Some(socket) = socket {
        socket.finish(answer.json.clone());
    }
    Ok(answer)
}

fn options(arguments: &Arguments, prepared: &Prepared, as_json: bool) -> Result<Options> {
    let rig = &prepared.rig;
    let mut options = arguments.bench.options(rig, as_json)?;
    options.speed = arguments.speed;
    options.keep_every = arguments.keep_every.and_then(std::num::NonZeroU32::new);
    options.stop_on_fail = arguments.stop_on_fail;
    if let Some(folder) = &arguments.baseline {
        options.reference = super::recording::baseline(folder, rig, options.simulation.is_some())?;
    }
    options.recording = arguments.out.clone().map_or(Recording::Dated, Recording::In);
    let is_scripted = arguments.control.is_some();
    let has_no_end = !options.attended && !is_scripted && !arguments.forever && arguments.duration.is_none();
    let usual = if rig.drives.is_empty() { DEFAULT_SWEEPS } else { DEFAULT_PERIODS };
    let periods = arguments.periods.or(has_no_end.then_some(usual));
    options.asked = Asked { periods, duration_s: arguments.duration, min_coverage: arguments.min_coverage };
    let startup = if is_scripted { Startup::default() } else { arguments.bench.startup() };
    let startup = Startup { time_limit: arguments.duration, ..startup };
    let starts = startup.enable && prepared.task.is_some();
    options.procedure =
        Some(startup.then(Box::new(if starts { Run::starting(periods) } else { Run::watching(periods) })));
    if periods.is_some() {
        arguments.bench.require_consent(rig, &options)?;
        if !rig.drives.is_empty() && prepared.task.is_none() {
            let error = Error::input("the rig has no [motion] to run").at(Place::file(rig.source.path()));
            return Err(error.hint("jog it on the screen, or record it standing with --duration"));
        }
    }
    Ok(options)
}
