//! `[master.products]` and `[twin.products]`: the stream that a flying saw follows.

use super::mechanism::linkage::point;
use super::section::{Entry, Section};
use crate::control::settings::Master;
use crate::error::Result;
use crate::mechanism::machine::Machine;
use crate::signal::channel::products::Products;
use crate::signal::channel::{Channel, Measurand};
use crate::twin::products::Conveyor;
use crate::units::Dim;

/// `length` is how far the master moves in one planned period.
pub fn read(
    section: &Section,
    motion: &Section,
    machine: &Machine,
    channels: &[Channel],
    length: f64,
) -> Result<Products> {
    let measuring = |what| channels.iter().position(|channel| channel.measures == what && channel.dim == Dim::LENGTH);
    let (Some(sensor), Some(_)) = (measuring(Measurand::Product), measuring(Measurand::Master)) else {
        return Err(
            section.error("this needs two sensors whose `scale` is a length: one measures \"master\", one \"product\"")
        );
    };
    if motion.require("task")?.text()? != "synchronous" || machine.mechanism.outputs()[0].dim != Dim::LENGTH {
        return Err(section.error("products are followed by the task `synchronous`, on an output that is a length"));
    }
    let (speed, period) =
        (motion.require("speed")?.quantity(Dim::SPEED)?, motion.require("period")?.positive(Dim::TIME)?);
    let spacing = speed.abs() * period;
    if (length / spacing - 1.0).abs() > 1e-5 {
        return Err(section
            .error("the tool would not run in step with the belt")
            .hint(format!("master.length must be motion.speed times motion.period: {:.4} mm", 1e3 * spacing)));
    }
    Ok(Products {
        sensor,
        sensor_at: section.require("sensor_at")?.quantity(Dim::LENGTH)?,
        speed,
        period,
        work: motion.require("duration")?.positive(Dim::TIME)?,
        overspeed: section.or("overspeed", 0.15, |entry| entry.not_negative(Dim::RATIO))?,
        tolerance: section.optional("tolerance", |entry| entry.positive(Dim::LENGTH))?,
        tool: section.optional("tool", |entry| tool(entry, machine))?,
    })
}

fn tool(entry: &Entry, machine: &Machine) -> Result<[usize; 2]> {
    let linkage = machine.mechanism.as_linkage().ok_or_else(|| entry.error("only a linkage has points to name"))?;
    match entry.list()?.iter().map(|name| point(name, linkage.layout())).collect::<Result<Vec<_>>>()?[..] {
        [tip, other] if tip != other => Ok([tip, other]),
        _ => Err(entry.error("expected two points of the tool's link, the working point first")),
    }
}

pub fn twin(section: &Section, master: Option<&Master>) -> Result<Conveyor> {
    let planned = if let Some(Master::Sensor { length, .. }) = master { *length } else { 1.0 };
    Ok(Conveyor {
        spacing: section.or("spacing", planned, |entry| entry.positive(Dim::LENGTH))?,
        variation: section.or("variation", 0.0, |entry| match entry.not_negative(Dim::RATIO)? {
            share if share < 1.0 => Ok(share),
            _ => Err(entry.error("must be below 100 %")),
        })?,
    })
}
