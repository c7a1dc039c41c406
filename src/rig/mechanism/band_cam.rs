//! `kind = "band-cam"`, read and written.

use std::f64::consts::{FRAC_PI_2, PI};
use std::sync::Arc;

use super::{contour_points, linkage};
use crate::error::Result;
use crate::mechanism::band::end::{End, Form};
use crate::mechanism::band::outline::Outline;
use crate::mechanism::band::{BandCam, Parts, Purpose, Side, Spring};
use crate::mechanism::linkage::track::{plane, point};
use crate::mechanism::{Input, Mechanism, Travel};
use crate::rig::section::{Entry, Section};
use crate::rig::write::{self, pair, quantity};
use crate::units::Dim;

pub const KIND: &str = "band-cam";
/// The table that holds the mechanism on the cam's shaft.
pub const INNER: &str = "balanced";
/// Towards the shaft, and across the frame.
pub const SLIDER_DIRECTION: f64 = PI;
pub const ROCKER_START: f64 = FRAC_PI_2;

pub fn read(section: &Section) -> Result<Arc<dyn Mechanism>> {
    let side = section.or("side", Side::Left, |entry| entry.choice(&Side::WORDS))?;
    let [first, last] = super::keys::angles(&section.require("range")?)?;
    let end = end(section)?;
    let parts = Parts {
        outline: Arc::new(outline(&section.require("contour")?, section, side)?),
        range: (first, last),
        side,
        winding: section.or("winds", 1.0, |entry| entry.choice(&[("on", 1.0), ("off", -1.0)]))?,
        thickness: section.amount("thickness", Dim::LENGTH)?,
        oversize: section.or("oversize", 0.0, |entry| entry.quantity(Dim::LENGTH))?,
        purpose: purpose(section, &end)?,
        end,
        inertia: section.amount("inertia", Dim::INERTIA)?,
        end_mass: section.amount("end_mass", Dim::MASS)?,
        balanced: section.optional(INNER, |entry| {
            let balanced = super::read_inner(entry)?;
            covers(&*balanced, (first, last)).then_some(balanced).ok_or_else(|| entry.error(UNCOVERED))
        })?,
    };
    Ok(Arc::new(BandCam::new(parts).map_err(|error| section.locate(error))?))
}

pub const UNCOVERED: &str = "the balanced mechanism must have one input, whose range covers that of the cam";

pub fn covers(balanced: &dyn Mechanism, (first, last): (f64, f64)) -> bool {
    match *balanced.inputs() {
        [Input { travel: Travel::Between(low, high), .. }] => low < first + 1e-6 && last - 1e-6 < high,
        ref inputs => inputs.len() == 1,
    }
}

fn outline(entry: &Entry, section: &Section, side: Side) -> Result<Outline> {
    let table = entry.table(section)?;
    let points = contour_points(&table, ["x", "y"])?;
    if points.len() < 3 {
        return Err(table.header.error("a contour needs at least three points"));
    }
    Ok(Outline::around(points.into_iter().map(|at| plane(side.mirror(point(at))))))
}

fn purpose(section: &Section, end: &End) -> Result<Purpose> {
    if section.get("rate").is_none() && section.get("preload").is_none() {
        let dim = Purpose::Function { start: 0.0 }.dim(end);
        return Ok(Purpose::Function { start: section.or("output_start", 0.0, |entry| entry.quantity(dim))? });
    }
    let spring = Spring {
        rate: section.require("rate")?.positive(Dim::STIFFNESS)?,
        initial_tension: section.amount("initial_tension", Dim::FORCE)?,
        preload: section.require("preload")?.not_negative(Dim::LENGTH)?,
    };
    let hooked = section.or("hooked", true, Entry::flag)?;
    Ok(Purpose::Balancer(if hooked { spring } else { Spring { rate: 0.0, initial_tension: 0.0, ..spring } }))
}

fn end(section: &Section) -> Result<End> {
    let radius = || linkage::length(section, "end_radius");
    let angle = |default| section.or("end_angle", default, |entry| entry.quantity(Dim::ANGLE));
    let words = ["spring", "eyelet", "pulley", "slider", "rocker", "linkage"].map(|word| (word, word));
    let form = match section.or("end", "spring", |entry| entry.choice(&words))? {
        "spring" => Form::Spring,
        "eyelet" => Form::Eyelet,
        "pulley" => Form::Pulley { radius: radius()?, crossed: section.or("crossed", false, Entry::flag)? },
        "slider" => Form::Slider { direction: angle(SLIDER_DIRECTION)? },
        "rocker" => Form::Rocker { radius: radius()?, start: angle(ROCKER_START)? },
        _ => {
            let linkage = Arc::new(linkage::read(&section.require("linkage")?.section()?)?);
            let point = linkage::point(&section.require("end_point")?, linkage.layout())?;
            Form::Linkage { linkage, point, radius: radius()?, start: angle(0.0)? }
        }
    };
    Ok(End { anchor: linkage::length(section, "anchor")?, form })
}

/// `[mechanism]` for a designed cam, whose contour is in the file `contour`.
pub fn text(parts: &Parts, contour: &str) -> String {
    let (length, angle) = (|value| quantity(value, Dim::LENGTH), |value| quantity(value, Dim::ANGLE));
    let word = |word: &str| toml_edit::Value::from(word).to_string();
    let mut keys =
        vec![("kind", word(KIND)), ("contour", word(contour)), ("range", pair(parts.range.into(), Dim::ANGLE))];
    keys.push(("anchor", length(parts.end.anchor)));
    keys.extend((parts.side == Side::Right).then(|| ("side", word("right"))));
    keys.extend((parts.winding < 0.0).then(|| ("winds", word("off"))));
    keys.extend((parts.thickness > 0.0).then(|| ("thickness", length(parts.thickness))));
    match parts.purpose {
        Purpose::Balancer(Spring { rate, initial_tension, preload }) => {
            keys.extend([("rate", quantity(rate, Dim::STIFFNESS)), ("preload", length(preload))]);
            keys.extend((initial_tension > 0.0).then(|| ("initial_tension", quantity(initial_tension, Dim::FORCE))));
        }
        Purpose::Function { start } => keys.push(("output_start", quantity(start, parts.purpose.dim(&parts.end)))),
    }
    let mut below = String::new();
    match &parts.end.form {
        Form::Spring => keys.push(("end", word("spring"))),
        Form::Eyelet => keys.push(("end", word("eyelet"))),
        Form::Pulley { crossed, .. } => keys.extend([("end", word("pulley")), ("crossed", crossed.to_string())]),
        Form::Slider { direction } => keys.extend([("end", word("slider")), ("end_angle", angle(*direction))]),
        Form::Rocker { start, .. } => keys.extend([("end", word("rocker")), ("end_angle", angle(*start))]),
        Form::Linkage { linkage, point, start, .. } => {
            keys.extend([("end", word("linkage")), ("end_angle", angle(*start))]);
            keys.push(("end_point", word(linkage.layout().name(*point))));
            below = format!("\n{}", write::linkage::tables(linkage.layout(), "mechanism.linkage"));
        }
    }
    keys.extend(parts.end.radius().map(|radius| ("end_radius", length(radius))));
    keys.iter().fold("[mechanism]\n".to_owned(), |text, (key, value)| format!("{text}{key} = {value}\n")) + &below
}
