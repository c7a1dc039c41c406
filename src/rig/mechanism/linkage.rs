//! `kind = "linkage"` and its three shorthands.

use std::f64::consts::FRAC_PI_2;

use super::keys::{angles, named};
use super::load::{self, Dims};
use crate::error::Result;
use crate::mechanism::Travel;
use crate::mechanism::linkage::counterweight::{Carrier, Counterweight, HIGHEST_RATIO};
use crate::mechanism::linkage::{
    Branch, Element, Form, FourBar, Frame, Heading, Joint, Layout, Link, Linkage, Measure, PointId, Zero,
};
use crate::mechanism::shape::Point;
use crate::rig::section::{Entry, Section};
use crate::units::Dim;

/// Lengths beyond these are slips of the unit, and their squares would lose all precision.
const LENGTHS: std::ops::RangeInclusive<f64> = 1e-6..=1e3;

/// Reads a table that holds a linkage of any `kind`.
pub fn read(section: &Section) -> Result<Linkage> {
    let forms = [Form::General, Form::FourBar, Form::SliderCrank, Form::ParallelCrank].map(|form| (form.kind(), form));
    let mut layout = match section.require("kind")?.choice(&forms)? {
        Form::General => general(section)?,
        form => shorthand(section, form)?,
    };
    layout.gravity = section.or("gravity", [0.0; 2], |entry| entry.pair(Dim::ACCELERATION))?.into();
    if let Some([start, end]) = section.optional("range", angles)? {
        layout.travel = Travel::Between(start, end);
    }
    for (name, load) in named(section, "load")? {
        layout.loads.push(element(name, &load, &layout)?);
    }
    for (name, weight) in named(section, "counterweight")? {
        layout.counterweights.push(counterweight(name, &weight, &layout)?);
    }
    Linkage::new(layout).map_err(|error| section.locate(error))
}

fn shorthand(section: &Section, form: Form) -> Result<Layout> {
    let (crank, coupler) = (length(section, "crank")?, length(section, "coupler")?);
    let mut layout = if form == Form::SliderCrank {
        Layout::slider_crank(crank, coupler, offset(section)?)
    } else {
        let (rocker, rocker_pivot) = (length(section, "rocker")?, section.require("rocker_pivot")?.point()?);
        let four_bar = FourBar { crank, coupler, rocker, rocker_pivot, branch: side(section)? };
        if form == Form::FourBar { four_bar.layout() } else { four_bar.parallel_crank() }
    };
    if let Some(at) = section.optional("coupler_point", Entry::point)? {
        layout.add_coupler_point(at);
    }
    for link in &mut layout.links {
        *link = weighed(link, section, &format!("{}_", link.name))?;
    }
    Ok(layout)
}

fn general(section: &Section) -> Result<Layout> {
    let mut layout = Layout::default();
    section.require("point")?;
    for (name, point) in named(section, "point")? {
        layout.add(name, joint(&point, &layout)?);
    }
    for (name, link) in named(section, "link")? {
        let frame = frame(&link.require("on")?, &layout)?;
        layout.links.push(weighed(&Link::massless(name, frame), &link, "")?);
    }
    let output = section.require("output")?.section()?;
    layout.output = measure(&output, &layout)?
        .ok_or_else(|| output.error("expected one of the keys `x`, `y`, `along`, `distance` and `angle`"))?;
    layout.zero = output.or("zero", Zero::At(0.0), |entry| match entry.text() {
        Ok("lowest") => Ok(Zero::Lowest),
        _ => entry.quantity(layout.output.dim()).map(Zero::At),
    })?;
    Ok(layout)
}

fn joint(section: &Section, layout: &Layout) -> Result<Joint> {
    let point = |key| point(&section.require(key)?, layout);
    let kinds = ["fixed", "crank", "revolute", "slider", "lever", "coupler"].map(|kind| (kind, kind));
    Ok(match section.require("kind")?.choice(&kinds)? {
        "fixed" => Joint::Fixed(section.require("at")?.point()?),
        "crank" => {
            let pivot = point("pivot")?;
            if !matches!(layout.points[pivot].1, Joint::Fixed(_)) {
                return Err(section.require("pivot")?.error("a crank turns about a fixed point"));
            }
            let phase = section.or("phase", 0.0, |entry| entry.quantity(Dim::ANGLE))?;
            Joint::Crank { pivot, length: length(section, "length")?, phase }
        }
        "revolute" => Joint::Revolute {
            from: point("from")?,
            to: point("to")?,
            from_length: length(section, "from_length")?,
            to_length: length(section, "to_length")?,
            branch: side(section)?,
        },
        "slider" => Joint::Slider {
            from: point("from")?,
            length: length(section, "length")?,
            guide: guide(section, layout)?,
            offset: offset(section)?,
            branch: section.require("branch")?.choice(&[("ahead", Branch::Left), ("behind", Branch::Right)])?,
        },
        "lever" => Joint::Lever {
            pivot: point("pivot")?,
            pin: point("pin")?,
            length: length(section, "length")?,
            offset: offset(section)?,
        },
        _ => Joint::Carried { on: frame(&section.require("on")?, layout)?, at: section.require("at")?.point()? },
    })
}

fn guide(section: &Section, layout: &Layout) -> Result<Frame> {
    let mut guide = frame(&section.require("guide")?, layout)?;
    if let Heading::Fixed(direction) = &mut guide.heading {
        *direction = section.or("direction", 0.0, |entry| entry.quantity(Dim::ANGLE))?;
    }
    Ok(guide)
}

pub(super) fn length(section: &Section, key: &str) -> Result<f64> {
    let entry = section.require(key)?;
    Some(entry.positive(Dim::LENGTH)?)
        .filter(|length| LENGTHS.contains(length))
        .ok_or_else(|| entry.error("must be from 0.001 mm to 1000 m"))
}

fn offset(section: &Section) -> Result<f64> {
    section.or("offset", 0.0, |entry| entry.quantity(Dim::LENGTH))
}

fn side(section: &Section) -> Result<Branch> {
    section.require("branch")?.choice(&[Branch::Left, Branch::Right].map(|branch| (branch.name(), branch)))
}

/// The point that `entry` names.
pub fn point(entry: &Entry, layout: &Layout) -> Result<PointId> {
    let known: Vec<_> = layout.points.iter().enumerate().map(|(id, (name, _))| (name.as_str(), id)).collect();
    entry.text()?;
    entry.choice(&known).map_err(|error| error.hint("a point must be defined above the place that uses it"))
}

fn two_points(entry: &Entry, layout: &Layout) -> Result<[PointId; 2]> {
    match entry.list()?.iter().map(|entry| point(entry, layout)).collect::<Result<Vec<_>>>()?[..] {
        [from, to] if from != to => Ok([from, to]),
        _ => Err(entry.error("expected two different points, as in [\"A\", \"B\"]")),
    }
}

/// One point for a frame that does not turn, or two.
fn frame(entry: &Entry, layout: &Layout) -> Result<Frame> {
    match entry.text() {
        Ok(_) => point(entry, layout).map(Frame::upright),
        Err(_) => two_points(entry, layout).map(|[origin, towards]| Frame::between(origin, towards)),
    }
}

fn weighed(link: &Link, section: &Section, prefix: &str) -> Result<Link> {
    let amount = |key: &str, dim| section.amount(&format!("{prefix}{key}"), dim);
    let mut link = Link { mass: amount("mass", Dim::MASS)?, ..link.clone() };
    if matches!(link.frame.heading, Heading::Towards(_)) {
        link.inertia = amount("inertia", Dim::INERTIA)?;
        link.centre = section.optional::<Point>(&format!("{prefix}centre"), Entry::point)?;
    }
    Ok(link)
}

/// The length or angle that `section` names, if it names one.
pub fn measure(section: &Section, layout: &Layout) -> Result<Option<Measure>> {
    let along = |entry: &Entry, direction| Ok(Measure::Along { point: point(entry, layout)?, direction });
    let found = [
        section.optional("x", |entry| along(entry, 0.0))?,
        section.optional("y", |entry| along(entry, FRAC_PI_2))?,
        section.optional("along", |entry| along(entry, section.require("direction")?.quantity(Dim::ANGLE)?))?,
        section.optional("distance", |entry| two_points(entry, layout).map(|[a, b]| Measure::Distance(a, b)))?,
        section.optional("angle", |entry| {
            let against = section.optional("against", |entry| two_points(entry, layout))?;
            Ok(Measure::Angle { of: two_points(entry, layout)?, against })
        })?,
    ];
    let mut found = found.into_iter().flatten();
    match (found.next(), found.next()) {
        (_, Some(_)) => Err(section.error("give only one of `x`, `y`, `along`, `distance` and `angle`")),
        (only, None) => Ok(only),
    }
}

fn element(name: &str, section: &Section, layout: &Layout) -> Result<Element> {
    let on = measure(section, layout)?
        .ok_or_else(|| section.error("say what it acts on, with `x`, `y`, `along`, `distance` or `angle`"))?;
    let dims = Dims { reading: on.dim(), output: layout.output.dim(), is_on_output: on == layout.output };
    load::read(name, section, on, dims)
}

fn counterweight(name: &str, section: &Section, layout: &Layout) -> Result<Counterweight> {
    let carrier = match (section.get("on"), section.get("ratio")) {
        (Some(on), None) => Carrier::Link(frame(&on, layout)?),
        (None, Some(entry)) => match entry.integer(-HIGHEST_RATIO..=HIGHEST_RATIO)? {
            0 => return Err(entry.error("a shaft that stands still balances nothing")),
            ratio => Carrier::Shaft { pivot: section.or("pivot", Point::zeros(), Entry::point)?, ratio },
        },
        _ => return Err(section.error("give either `on`, for a link, or `ratio`, for a shaft of its own")),
    };
    Ok(Counterweight {
        name: name.to_owned(),
        carrier,
        mass: section.require("mass")?.not_negative(Dim::MASS)?,
        at: section.require("at")?.point()?,
        inertia: section.amount("inertia", Dim::INERTIA)?,
    })
}
