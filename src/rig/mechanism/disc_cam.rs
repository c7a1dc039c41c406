//! `kind = "disc-cam"`, read and written.

use std::sync::Arc;

use super::curve::{Points, Smoothing};
use super::linkage::length;
use super::{contour_points, load};
use crate::error::{Error, Result};
use crate::mechanism::cam::geometry::{Follower, Geometry};
use crate::mechanism::cam::{DiscCam, Lift, Parts, Spring};
use crate::mechanism::linkage::Branch;
use crate::mechanism::linkage::track::{direction, unit};
use crate::mechanism::pregear::contour::Contour;
use crate::mechanism::{Mechanism, Travel};
use crate::motion::cam_lift::{self, Segment};
use crate::motion::law::Law;
use crate::numeric::spline::{Ends, Spline};
use crate::numeric::statistics::largest;
use crate::rig::section::{Entry, Section};
use crate::rig::write::quantity;
use crate::units::Dim;

pub const KIND: &str = "disc-cam";
/// Points of a contour whose radius the segments give.
const RADIUS_STEPS: usize = 1440;

type Shape = (Geometry, Arc<dyn Lift>);

pub fn read(section: &Section) -> Result<Arc<dyn Mechanism>> {
    let (follower, roller_radius) = (follower(section)?, length(section, "roller_radius")?);
    let with_base =
        || Ok::<_, Error>(Geometry { follower, base_radius: length(section, "base_radius")?, roller_radius });
    let mut remarks = Vec::new();
    let (geometry, lift) = match (section.get("segment"), section.get("lift"), section.get("contour")) {
        (Some(entry), None, None) => from_segments(&entry, section, with_base()?)?,
        (None, Some(entry), None) => {
            let table = entry.table(section)?;
            let column = |name: &str, number: &str, dim| {
                table.si_filled(&table.header.field(name).or_else(|_| table.header.field(number))?, dim)
            };
            let (inputs, lifts) = (column("input", "1", Dim::ANGLE)?, column("output", "2", follower.dim())?);
            let points = Points::new("output", follower.dim(), inputs, lifts, &table)?;
            let lift = points.curve(
                Ends::Periodic,
                Smoothing::Wavelength(section.amount("smoothing", Dim::ANGLE)?),
                &mut remarks,
            )?;
            if (lift.value(std::f64::consts::TAU) - lift.value(0.0)).abs() > 1e-9 {
                return Err(entry.error("the follower must end the turn where it starts"));
            }
            (with_base()?, Arc::new(lift) as Arc<dyn Lift>)
        }
        (None, None, Some(entry)) => {
            let (points, smoothing) =
                (contour_points(&entry.table(section)?, ["x", "y"])?, section.amount("smoothing", Dim::ANGLE)?);
            Contour::through(points)
                .and_then(|contour| rolled(follower, roller_radius, &contour, smoothing))
                .map_err(|error| entry.locate(error))?
        }
        _ => return Err(section.error("give the cam's shape by one of `segment`, `lift` and `contour`")),
    };
    let is_rough = section.get("segment").is_none() && is_rough(&*lift);
    const ROUGH: &str =
        "the cam's table is rough, so its curvature and forces are too; set `smoothing`, as in \"10 deg\"";
    remarks.extend(is_rough.then(|| ROUGH.to_owned()));
    let ((mass_key, [mass, force, rate]), spring) = (Parts::keys(follower), section.section("spring")?);
    let slides = matches!(follower, Follower::Sliding { .. });
    let parts = Parts {
        geometry,
        lift,
        cam_inertia: section.amount("cam_inertia", Dim::INERTIA)?,
        follower_mass: section.amount(mass_key, mass)?,
        spring: Spring { rate: spring.amount("rate", rate)?, preload: spring.amount("preload", force)? },
        gravity: if slides { section.or("gravity", [0.0; 2], |entry| entry.pair(Dim::ACCELERATION))?[1] } else { 0.0 },
        loads: load::on_input_or_output(section, follower.dim())?,
        remarks,
    };
    Ok(Arc::new(DiscCam::new(parts).map_err(|error| section.locate(if is_rough { error.hint(ROUGH) } else { error }))?))
}

fn follower(section: &Section) -> Result<Follower> {
    if section.or("follower", true, |entry| entry.choice(&[("sliding", true), ("swinging", false)]))? {
        return Ok(Follower::Sliding { offset: section.or("offset", 0.0, |entry| entry.quantity(Dim::LENGTH))? });
    }
    let sides = [Branch::Left, Branch::Right].map(|side| (side.name(), side));
    Ok(Follower::Swinging {
        pivot_distance: length(section, "pivot_distance")?,
        arm: length(section, "arm")?,
        side: section.or("side", Branch::Left, |entry| entry.choice(&sides))?,
    })
}

fn from_segments(entry: &Entry, section: &Section, geometry: Geometry) -> Result<Shape> {
    let of_radius = section.or("segments_give", false, |entry| entry.choice(&[("lift", false), ("radius", true)]))?;
    let dim = if of_radius { Dim::LENGTH } else { geometry.follower.dim() };
    let segment = |item: &Entry| {
        let item = item.section()?;
        Ok(Segment {
            angle: item.require("angle")?.positive(Dim::ANGLE)?,
            to: item.optional("to", |entry| entry.not_negative(dim))?,
            law: item.or("law", Law::Polynomial5, |entry| entry.choice(&cam_lift::laws()))?,
        })
    };
    let segments = entry.list()?.iter().map(segment).collect::<Result<Vec<_>>>()?;
    let law = cam_lift::lift(&segments).map_err(|error| entry.locate(error))?;
    if !of_radius || geometry.centre(0.0).at.is_nan() {
        return Ok((geometry, Arc::new(law)));
    }
    let start = direction(geometry.centre(0.0).at);
    let rim = Travel::Endless
        .steps(RADIUS_STEPS)
        .map(|angle| unit(start - angle) * (geometry.base_radius + law.at(angle).position));
    let shape = Contour::through(rim.collect())
        .and_then(|contour| rolled(geometry.follower, geometry.roller_radius, &contour, 0.0));
    shape.map_err(|error| entry.locate(error))
}

fn rolled(follower: Follower, roller_radius: f64, contour: &Contour, smoothing: f64) -> Result<Shape> {
    let (geometry, rows) = Geometry::of_contour(follower, roller_radius, contour)?;
    let (inputs, lifts): (Vec<_>, Vec<_>) = rows.into_iter().map(|[input, lift]| (input, lift)).unzip();
    let lift = match smoothing {
        0.0 => Spline::through(&inputs, &lifts, Ends::Periodic),
        _ => Spline::smoothed(&inputs, &lifts, Ends::Periodic, smoothing),
    };
    Ok((geometry, Arc::new(lift.ok_or_else(|| Error::input("the points are too uneven for a curve"))?)))
}

/// Whether the acceleration goes up and down much more than that of any motion law.
fn is_rough(lift: &dyn Lift) -> bool {
    let values: Vec<_> = Travel::Endless.steps(3600).map(|input| lift.at(input).second).collect();
    values.windows(2).map(|pair| (pair[1] - pair[0]).abs()).sum::<f64>()
        > 25.0 * largest(values.iter().map(|value| value.abs()))
}

/// `[mechanism]`, for a cam whose lift these `segments` give.
pub fn text(parts: &Parts, segments: &[Segment]) -> String {
    let Geometry { follower, base_radius, roller_radius } = parts.geometry;
    let ((mass_key, [mass, force, rate]), long) = (Parts::keys(follower), |value| quantity(value, Dim::LENGTH));
    let mut keys = vec![
        ("kind", format!("\"{KIND}\"")),
        ("base_radius", long(base_radius)),
        ("roller_radius", long(roller_radius)),
    ];
    match follower {
        Follower::Sliding { offset } => keys.push(("offset", long(offset))),
        Follower::Swinging { pivot_distance, arm, side } => keys.extend([
            ("follower", "\"swinging\"".to_owned()),
            ("pivot_distance", long(pivot_distance)),
            ("arm", long(arm)),
            ("side", format!("\"{}\"", side.name())),
        ]),
    }
    let segment = |segment: &Segment| {
        let law = cam_lift::laws().into_iter().find(|(_, law)| *law == segment.law).map_or("", |(name, _)| name);
        let moves =
            segment.to.map_or(String::new(), |to| format!(", to = {}, law = \"{law}\"", quantity(to, follower.dim())));
        format!("    {{ angle = {}{moves} }},\n", quantity(segment.angle, Dim::ANGLE))
    };
    keys.extend([
        ("cam_inertia", quantity(parts.cam_inertia, Dim::INERTIA)),
        (mass_key, quantity(parts.follower_mass, mass)),
        (
            "spring",
            format!(
                "{{ rate = {}, preload = {} }}",
                quantity(parts.spring.rate, rate),
                quantity(parts.spring.preload, force)
            ),
        ),
        ("segment", format!("[\n{}]", segments.iter().map(segment).collect::<String>())),
    ]);
    keys.into_iter().fold("[mechanism]\n".to_owned(), |text, (key, value)| format!("{text}{key} = {value}\n"))
}
