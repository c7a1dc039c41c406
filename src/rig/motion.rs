//! `[motion]`: one reader for each task.

mod path;
mod segments;
mod speed;
mod torque;

use super::section::{Entry, Section};
use crate::error::{Error, Result};
use crate::mechanism::machine::Machine;
use crate::motion::Spec;
use crate::motion::task::{DeadCentre, Dwell, Harmonics, Job, MOST_HARMONICS, Method, Synchronous, Task, TorqueShape};
use crate::table::{Field, Table};
use crate::units::Dim;

type Read = fn(&Section, &Machine) -> Result<Spec>;

const TASKS: &[(&str, Read)] = &[
    ("dwell", dwell),
    ("synchronous", synchronous),
    ("rest-to-rest", segments::rest_to_rest),
    ("periodic", periodic),
    ("speed", speed::read),
    ("segments", segments::read),
    ("torque", torque::read),
    ("path", path::read),
];

const SHORTEST_TIME: f64 = 1e-4;
const LONGEST_TIME: f64 = 3600.0;
const LARGEST_ANGLE: f64 = 1000.0 * std::f64::consts::TAU;
const MOST_ROWS: usize = 20_000;

pub fn read(section: &Section, machine: &Machine) -> Result<Option<Spec>> {
    section.is_present().then(|| section.require("task")?.choice(TASKS)?(section, machine)).transpose()
}

/// A period, or a part of one.
pub(super) fn duration(entry: &Entry) -> Result<f64> {
    let time = entry.positive(Dim::TIME)?;
    if (SHORTEST_TIME..=LONGEST_TIME).contains(&time) {
        Ok(time)
    } else {
        Err(entry.error("must be from 0.1 ms to 1 h"))
    }
}

/// A duration that leaves some of `available` over.
fn duration_within(entry: &Entry, available: f64) -> Result<f64> {
    let time = duration(entry)?;
    if time + 0.999 * SHORTEST_TIME <= available {
        return Ok(time);
    }
    Err(entry.error(format!("must be shorter than the {:.1} ms that the period leaves", available * 1e3)))
}

/// An angle of the input, small enough to keep its digits.
fn angle(entry: &Entry) -> Result<f64> {
    Some(entry.quantity(Dim::ANGLE)?)
        .filter(|angle| angle.abs() <= LARGEST_ANGLE)
        .ok_or_else(|| entry.error("must be within 1000 turns of zero"))
}

fn require_one_input(section: &Section, machine: &Machine) -> Result<()> {
    match machine.axis_count() {
        1 => Ok(()),
        _ => Err(section.require("task")?.error("this task is for a mechanism with one input")),
    }
}

/// Two columns of the table that `file` names, each chosen by its key. Else the first is the one named `master`,
/// or the first that holds no torque, and the second is the first of the others.
fn two_columns(section: &Section, file: &Entry, keys: [&str; 2]) -> Result<(Table, [Field; 2])> {
    let table = file.table(section)?;
    let field = |key: &str, index: usize| match section.get(key) {
        Some(entry) => table.header.field(entry.text()?),
        None => table.header.field(&(index + 1).to_string()),
    };
    let leads_with_torque = table.header.field("1").is_ok_and(|first| first.factor(Dim::TORQUE).is_ok());
    let first = field(keys[0], table.header.index("master").unwrap_or(leads_with_torque.into()))?;
    let fields = [first.clone(), field(keys[1], usize::from(first.index == 0))?];
    match table.rows() {
        2..=MOST_ROWS => Ok((table, fields)),
        rows => Err(file.error(format!("the table must have from 2 to {MOST_ROWS} rows, found {rows}"))),
    }
}

/// Refuses a column that does not rise from row to row.
fn rising(table: &Table, field: &Field, values: Vec<f64>) -> Result<Vec<f64>> {
    match values.windows(2).position(|pair| pair[1] <= pair[0] || !(pair[1] - pair[0]).is_finite()) {
        Some(row) => {
            Err(Error::input(format!("column `{}` must rise from row to row", field.name)).at(table.place(row + 1)))
        }
        None => Ok(values),
    }
}

fn job(section: &Section, machine: &Machine, period: f64, task: Task) -> Result<Spec> {
    require_one_input(section, machine)?;
    let shapes = [("sine", TorqueShape::Sine), ("quartic", TorqueShape::Quartic)];
    Ok(Spec::OneInput(Job {
        task,
        period,
        method: section.or("method", Method::Completion, |entry| entry.choice(&Method::ALL))?,
        torque_slope: section.or("torque_slope", f64::INFINITY, |entry| entry.positive(Dim::TORQUE_RATE))?,
        torque_shape: section.optional("torque_shape", |entry| entry.choice(&shapes))?,
        harmonics: Harmonics {
            highest: section.optional("harmonics", |entry| entry.integer(1..=MOST_HARMONICS))?,
            tolerance: section.or("harmonic_tolerance", 0.1f64.to_radians(), |entry| entry.positive(Dim::ANGLE))?,
        },
    }))
}

fn output_dim(machine: &Machine) -> Dim {
    machine.mechanism.outputs()[0].dim
}

fn dwell(section: &Section, machine: &Machine) -> Result<Spec> {
    let period = duration(&section.require("period")?)?;
    let places = [("inner", DeadCentre::Inner), ("outer", DeadCentre::Outer), ("both", DeadCentre::Both)];
    let at = section.or("at", DeadCentre::Inner, |entry| entry.choice(&places))?;
    let entry = section.require("dwell")?;
    let duration = duration_within(&entry, period)?;
    let (mut outer_duration, mut rise) = (0.0, 0.0);
    if at == DeadCentre::Both {
        outer_duration = duration_within(&section.get("outer_dwell").unwrap_or(entry), period - duration)?;
        let moving = period - duration - outer_duration;
        rise = section.or("rise", 0.5 * moving, |entry| duration_within(entry, moving))?;
    }
    let dwell = Dwell {
        at,
        duration,
        outer_duration,
        rise,
        tolerance: section.require("tolerance")?.positive(output_dim(machine))?,
        edge_speed: section.optional("edge_speed", |entry| entry.not_negative(Dim::ANGULAR_SPEED))?,
        edge_acceleration: section.optional("edge_acceleration", |entry| entry.quantity(Dim::ANGULAR_ACCELERATION))?,
    };
    job(section, machine, period, Task::Dwell(dwell))
}

fn synchronous(section: &Section, machine: &Machine) -> Result<Spec> {
    let period = duration(&section.require("period")?)?;
    let speed = section.require("speed")?;
    let synchronous = Synchronous {
        duration: duration_within(&section.require("duration")?, period)?,
        speed: speed.quantity(output_dim(machine).per(Dim::TIME))?,
        centre: section.optional("centre", |entry| entry.quantity(output_dim(machine)))?,
    };
    if synchronous.speed == 0.0 {
        return Err(speed.error("must not be zero").hint("to hold the output still, use the task `dwell`"));
    }
    job(section, machine, period, Task::Synchronous(synchronous))
}

fn periodic(section: &Section, machine: &Machine) -> Result<Spec> {
    let period = duration(&section.require("period")?)?;
    let start = section.or("start", 0.0, angle)?;
    job(section, machine, period, Task::Periodic { start })
}
