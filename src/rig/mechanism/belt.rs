//! `kind = "belt"`: a planar belt drive, part by part.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::keys::named;
use super::linkage::length;
use super::two_drives::{planar, pretension, range};
use crate::error::Result;
use crate::mechanism::Mechanism;
use crate::mechanism::belt::layout::{Body, Coordinate, Drive, Layout, Part, Slot, UNLIMITED, Wheel};
use crate::mechanism::shape::Point;
use crate::rig::section::{Entry, Section};
use crate::units::Dim;

pub fn read(section: &Section) -> Result<Arc<dyn Mechanism>> {
    let mut layout = Layout::default();
    let mut parts = Vec::new();
    for (name, table) in named(section, "body")? {
        let (part, body) = (Part::Body(layout.bodies.len()), body(name, &table, &layout)?);
        if is_tensioner(&table)? {
            layout.pretension = Some(pretension(section)?);
        }
        weigh(&mut layout, &table, &format!("body.{name}"), part, body.origin)?;
        layout.bodies.push(body);
        parts.push((name, (part, table)));
    }
    for (name, table, is_clamp) in route(section)? {
        let (index, wheel) = (layout.wheels.len(), wheel(name, &table, is_clamp, &layout)?);
        if !is_clamp {
            layout.parameters.push((format!("pulley.{name}.radius"), Slot::Radius(index)));
            weigh(&mut layout, &table, &format!("pulley.{name}"), Part::Wheel(index), wheel.centre)?;
            if parts.iter().any(|(taken, _)| *taken == name) {
                return Err(table.error("a body has the same name"));
            }
            parts.push((name, (Part::Wheel(index), table)));
        }
        layout.wheels.push(wheel);
    }
    let tool = section.section("tool")?;
    if tool.is_present() {
        let (on, at) = (tool.require("on")?.choice(&parts)?.0, tool.require("at")?.point()?);
        layout.add_mass("tool.mass", on, at, tool.amount("mass", Dim::MASS)?);
        layout.tool = Some((on, at));
    }
    for entry in two(section, "inputs")? {
        let (part, table) = entry.choice(&parts)?;
        layout.drives.push(drive(entry.text()?, part, &table, &layout)?);
    }
    let of_tool = [("x", Coordinate::ToolX), ("y", Coordinate::ToolY)].into_iter().filter(|_| tool.is_present());
    let coordinates: Vec<_> =
        of_tool.chain(parts.iter().map(|(name, (part, _))| (*name, Coordinate::Of(*part)))).collect();
    for entry in two(section, "outputs")? {
        let (coordinate, name) = (entry.choice(&coordinates)?, entry.text()?);
        // A sensor names what it measures, so an output cannot share its name with an input.
        if layout.drives.iter().any(|drive| drive.name == name) {
            return Err(entry.error("this is already an input"));
        }
        layout.outputs.push((name.to_owned(), coordinate));
    }
    planar(section, layout)
}

fn two<'a>(section: &Section<'a>, key: &str) -> Result<Vec<Entry<'a>>> {
    let entry = section.require(key)?;
    match entry.list()? {
        names if names.len() == 2 && names[0].text()? != names[1].text()? => Ok(names),
        _ => Err(entry.error("expected two different names")),
    }
}

fn carrier_of(table: &Section, layout: &Layout) -> Result<Option<usize>> {
    let bodies: Vec<_> = layout.bodies.iter().enumerate().map(|(index, body)| (body.name.as_str(), index)).collect();
    table.optional("on", |entry| {
        entry.choice(&bodies).map_err(|error| error.hint("a body must be defined above the one that rides on it"))
    })
}

fn is_tensioner(table: &Section) -> Result<bool> {
    Ok(table.require("kind")?.text()? == "tensioner")
}

fn body(name: &str, table: &Section, layout: &Layout) -> Result<Body> {
    let kind = table.require("kind")?.choice(&["slide", "carrier", "tensioner"].map(|kind| (kind, kind)))?;
    let (on, origin) = (carrier_of(table, layout)?, table.require("at")?.point()?);
    if kind == "carrier" {
        let free = Body::carrier(name, on, origin);
        let travel = table.or("travel", free.travel, |entry| range(entry, Dim::ANGLE))?;
        return Ok(Body { travel, load: table.or("torque", 0.0, |entry| entry.quantity(Dim::TORQUE))?, ..free });
    }
    let (sin, cos) = table.require("direction")?.quantity(Dim::ANGLE)?.sin_cos();
    if kind == "tensioner" {
        return Ok(Body::tensioner(name, on, origin, Point::new(cos, sin)));
    }
    let slide = Body::slide(name, on, origin, Point::new(cos, sin), range(&table.require("travel")?, Dim::LENGTH)?);
    Ok(Body { load: table.or("force", 0.0, |entry| entry.quantity(Dim::FORCE))?, ..slide })
}

/// The pulleys and clamps in the order of the belt, and whether each is a clamp.
fn route<'a>(section: &Section<'a>) -> Result<Vec<(&'a str, Section<'a>, bool)>> {
    let of_kind =
        |key| Ok(named(section, key)?.into_iter().map(move |(name, table)| (name, (name, table, key == "clamp"))));
    let both: Result<_> = of_kind("pulley").and_then(|pulleys| Ok(pulleys.chain(of_kind("clamp")?)));
    let (mut left, list): (Vec<_>, _) = (both?.collect(), section.require("route")?);
    let mut route = Vec::new();
    for entry in list.list()? {
        let chosen = entry.choice(&left).map_err(|error| error.hint("name each pulley and clamp once"))?;
        left.remove(left.iter().position(|(name, _)| *name == chosen.0).unwrap_or_default());
        route.push(chosen);
    }
    match left.first() {
        Some((name, _)) => Err(list.error(format!("the belt does not pass `{name}`"))),
        None => Ok(route),
    }
}

fn wheel(name: &str, table: &Section, is_clamp: bool, layout: &Layout) -> Result<Wheel> {
    let side = || table.require("wrap")?.choice(&[("anticlockwise", 1.0), ("clockwise", -1.0)]);
    let radius = if is_clamp { 0.0 } else { length(table, "radius")? * side()? };
    Ok(Wheel::new(name, carrier_of(table, layout)?, table.require("at")?.point()?, radius))
}

fn weigh(layout: &mut Layout, table: &Section, key: &str, part: Part, origin: Point) -> Result<()> {
    let centre = table.or("centre", origin, Entry::point)?;
    layout.add_mass(&format!("{key}.mass"), part, centre, table.amount("mass", Dim::MASS)?);
    layout.add_inertia(&format!("{key}.inertia"), part, table.amount("inertia", Dim::INERTIA)?);
    Ok(())
}

fn drive(name: &str, part: Part, table: &Section, layout: &Layout) -> Result<Drive> {
    let Part::Body(body) = part else { return Ok(Drive::turning(name, part)) };
    let Body { slide, travel, .. } = layout.bodies[body];
    let lead = if slide.is_some() { length(table, "lead")? / TAU } else { 1.0 };
    let travel = ((travel.0 / lead).max(UNLIMITED.0), (travel.1 / lead).min(UNLIMITED.1));
    Ok(Drive { name: name.to_owned(), part, lead, travel })
}
