//! Position and effort over time, from a run folder or a table.

use std::f64::consts::TAU;

use super::Arguments;
use crate::analysis::identify::{Timed, Trace};
use crate::cli::files::refuse_table_flags;
use crate::cli::{Globals, output};
use crate::error::{Error, Place, Result};
use crate::numeric::scalar::whole_periods;
use crate::record::Run;
use crate::rig::Rig;
use crate::signal::sample::{Sample, Stage};
use crate::table::Rows;
use crate::units::Dim;

/// More would cost memory and add nothing: by then the model's error outweighs the noise.
const MOST_SAMPLES: usize = 200_000;

pub struct Source {
    pub trace: Trace,
    pub rig: Option<Rig>,
    pub simulated: bool,
}

pub fn read(arguments: &Arguments, globals: &Globals) -> Result<Source> {
    let rig = arguments.rig.as_ref().map(|path| globals.rig(path)).transpose()?;
    let source = match (&arguments.position, &arguments.effort) {
        (Some(position), Some(effort)) if !arguments.path.is_dir() => {
            let mut rows = Rows::open(&arguments.path, &arguments.format)?;
            let mut trace = table(&mut rows, arguments, position, effort)?;
            let gear_ratio = rig.as_ref().map_or(1.0, |rig| rig.machine.axes[0].gear_ratio);
            trace.effort.iter_mut().for_each(|sample| sample.1 *= gear_ratio);
            Source { trace, rig, simulated: crate::record::is_simulated_table(&arguments.path, rows.header()) }
        }
        (None, _) if !arguments.path.is_file() => {
            refuse_table_flags(arguments.time.is_some() || arguments.format.is_given())?;
            let run = Run::open(&arguments.path)?;
            let rig = rig.map_or_else(|| run.rig.with(globals.overrides()), Ok)?;
            let [named, recorded] = [&rig, &run.rig].map(|rig| rig.machine.axes[0].gear_ratio);
            if !rig.drives.is_empty() && !run.rig.drives.is_empty() && named != recorded {
                let cause = format!("the rig has a gear ratio of {named}, but the run was recorded with {recorded}");
                return Err(Error::input(cause)
                    .at(Place::file(rig.source.path()))
                    .hint("record it again with this rig"));
            }
            Source { trace: moving_part(&run)?, rig: Some(rig), simulated: run.header.meta.simulated }
        }
        _ => {
            return Err(Error::input("a table needs --position and --effort, and a run folder takes neither")
                .at(Place::file(&arguments.path)));
        }
    };
    if let Some(rig) = &source.rig {
        let refuse = |cause| Err(Error::input(cause).at(Place::file(rig.source.path())));
        if rig.machine.axis_count() != 1 {
            return refuse("only a mechanism with one input can be identified");
        }
        if source.trace.dim != Dim::ANGLE {
            return refuse("with a rig, the position is the crank's angle; leave out --rig for a linear axis");
        }
    }
    if source.trace.position.len().max(source.trace.effort.len()) >= MOST_SAMPLES {
        output::warn(format_args!("only the first {MOST_SAMPLES} samples are used"));
    }
    Ok(source)
}

/// The torque passes the gear that the run had, as its angles did. The rig to be corrected may have no drive.
fn moving_part(run: &Run) -> Result<Trace> {
    let mut trace = Trace { position: Vec::new(), effort: Vec::new(), dim: Dim::ANGLE };
    let (mut samples, mut sample) = (run.samples()?, Sample::default());
    while trace.position.len() < MOST_SAMPLES && samples.read(&mut sample)? {
        let is_driven = matches!(sample.stage, Stage::Moving | Stage::Ramping | Stage::Running | Stage::Stopping);
        let Some((axis, Some(torque))) = sample.drives[0].filter(|_| is_driven).map(|axis| (axis, axis.torque)) else {
            continue;
        };
        let time = axis.window.instant();
        if trace.position.last().is_none_or(|last| time > last.0) {
            trace.position.push((time, axis.position));
            trace.effort.push((time, torque * run.rig.machine.axes[0].gear_ratio));
        }
    }
    match trace.position.is_empty() {
        true => {
            Err(Error::input("the run has no motion in which a drive reported its torque").at(Place::file(&run.folder)))
        }
        false => Ok(trace),
    }
}

fn table(rows: &mut Rows, arguments: &Arguments, position: &str, effort: &str) -> Result<Trace> {
    let header = rows.header().clone();
    let time = header.required_time(arguments.time.as_deref())?;
    let (position, effort) = (header.field(position)?, header.field(effort)?);
    let (dim, effort_dim) =
        if position.parsed_unit()?.dim == Dim::LENGTH { (Dim::LENGTH, Dim::FORCE) } else { (Dim::ANGLE, Dim::TORQUE) };
    let (seconds, columns) = (
        time.factor(Dim::TIME)?,
        [(position.index, position.factor(dim)?), (effort.index, effort.factor(effort_dim)?)],
    );
    let (mut series, mut start, mut repeated): ([Vec<Timed>; 2], _, _) = (Default::default(), None, 0);
    while let Some(row) = rows.read()?.filter(|_| series.iter().all(|samples| samples.len() < MOST_SAMPLES)) {
        let stamp = row.values[time.index];
        for (samples, (column, factor)) in
            series.iter_mut().zip(columns).filter(|(_, (column, _))| !(stamp + row.values[*column]).is_nan())
        {
            let now = (stamp - *start.get_or_insert(stamp)) * seconds;
            match samples.last() {
                Some(last) if now < last.0 => {
                    let error = Error::input("the time goes backwards").at(Place::line(&header.origin, row.line));
                    return Err(error.hint(
                        "for a counter that overflows, pass --unwrap COL=PERIOD; for several runs in one file, --where",
                    ));
                }
                Some(last) if now == last.0 => repeated += 1,
                _ => samples.push((now, row.values[column] * factor)),
            }
        }
    }
    rows.warnings().iter().for_each(output::warn);
    if repeated > 0 {
        output::warn(format_args!(
            "{}: {repeated} value(s) repeat the time before them, and are skipped",
            header.origin
        ));
    }
    let [mut position, effort] = series;
    for at in (1..position.len()).filter(|_| dim == Dim::ANGLE) {
        position[at].1 -= whole_periods(position[at].1 - position[at - 1].1, TAU);
    }
    Ok(Trace { position, effort, dim })
}
