//! `[motion]`: one reader for each task.

use super::section::{Entry, Section};
use crate::error::Result;
use crate::mechanism::machine::Machine;
use crate::motion::Spec;
use crate::motion::task::{DeadCentre, Dwell, Job, Method, Synchronous, Task};
use crate::units::Dim;

type Read = fn(&Section, &Machine) -> Result<Spec>;

const TASKS: &[(&str, Read)] =
    &[("dwell", dwell), ("synchronous", synchronous), ("periodic", periodic), ("path", super::path::read)];

const SHORTEST_TIME: f64 = 1e-4;
const LONGEST_TIME: f64 = 3600.0;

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

fn job(section: &Section, machine: &Machine, period: f64, task: Task) -> Result<Spec> {
    if machine.axis_count() != 1 {
        return Err(section.require("task")?.error("this task is for a mechanism with one input"));
    }
    Ok(Spec::OneInput(Job {
        task,
        period,
        method: section.or("method", Method::Completion, |entry| entry.choice(&Method::ALL))?,
        torque_slope: section.or("torque_slope", f64::INFINITY, |entry| entry.positive(Dim::TORQUE_RATE))?,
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
    let start = section.or("start", 0.0, |entry| entry.quantity(Dim::ANGLE))?;
    job(section, machine, period, Task::Periodic { start })
}
