//! `task = "path"`: the pieces of a path in output coordinates.

use std::f64::consts::TAU;
use std::sync::Arc;

use nalgebra::Vector3;

use super::duration;
use crate::error::Result;
use crate::mechanism::machine::Machine;
use crate::mechanism::{Axes, Mechanism};
use crate::motion::Spec;
use crate::motion::path::curve::{Curve, NEGLIGIBLE};
use crate::motion::path::{Path, Piece, coordinates};
use crate::numeric::scalar::wrap_signed;
use crate::rig::section::{Entry, Section};
use crate::units::Dim;

const MOST_PIECES: usize = 1000;
const MOST_POINTS: usize = 10_000;
/// A target that moves along a line is aimed at this often.
const SIGHTINGS: u32 = 64;
/// In metres or radians.
const FARTHEST: f64 = 1e4;

const ROUNDING: f64 = 1e-10;

const SHAPES: [&str; 7] = ["line", "arc", "circle", "spline", "table", "look_at", "follow"];

pub fn read(section: &Section, machine: &Machine) -> Result<Spec> {
    let mechanism = &*machine.mechanism;
    let [first, second] = mechanism.outputs() else {
        return Err(section.require("task")?.error("a path is for a mechanism with two inputs and two outputs"));
    };
    let dims = [first.dim, second.dim];
    // Where a length meets an angle, a degree counts as much as a millimetre.
    let weights = Axes::from(dims.map(|dim| if dims[0] == dims[1] { 1.0 } else { 1e-3 / dim.shown().factor }));
    let mut pen = Pen { mechanism, dims, weights, start: None, at: Axes::zeros(), target: None };
    let entry = section.require("start")?;
    pen.at = if entry.list()?.len() == 3 { pen.aim(&entry)? } else { pen.point(&entry)? };
    let path = Path {
        pieces: pen.pieces(&section.require("path")?)?,
        weights,
        near: section.or("near", mechanism.home(), |entry| entry.pair(Dim::ANGLE).map(Axes::from))?,
        speed: section.or("speed", f64::INFINITY, |entry| entry.positive(pen.common_dim(entry)?.per(Dim::TIME)))?,
        ramp: section.or("ramp", 0.02, duration)?,
        usage: section.or("usage", 0.8, |entry| match entry.positive(Dim::RATIO)? {
            usage if usage <= 1.0 => Ok(usage),
            _ => Err(entry.error("must be at most 100 %")),
        })?,
        period: section.optional("period", duration)?,
    };
    Ok(Spec::Planned(Arc::new(path)))
}

/// Draws one piece after another.
struct Pen<'a> {
    mechanism: &'a dyn Mechanism,
    dims: [Dim; 2],
    weights: Axes,
    start: Option<Axes>,
    at: Axes,
    /// What the tool aims at, if the last piece said so.
    target: Option<Vector3<f64>>,
}

impl Pen<'_> {
    fn pieces(&mut self, list: &Entry) -> Result<Vec<Piece>> {
        let (entries, start) = (list.list()?, self.at);
        self.start = Some(start);
        if !(1..=MOST_PIECES).contains(&entries.len()) {
            return Err(list.error(format!("a path has from 1 to {MOST_PIECES} pieces")));
        }
        let mut pieces = Vec::new();
        for (entry, number) in entries.iter().zip(1..) {
            let section = entry.section()?;
            let dwell = section.or("dwell", 0.0, duration)?;
            let (shape, curve) = self.curve(&section, entries.len() == 1 && dwell == 0.0)?;
            if curve.length() < NEGLIGIBLE {
                return Err(entry.error("this piece ends where it starts"));
            }
            self.at = curve.at(curve.length()).point;
            pieces.push(Piece { name: format!("motion.path.{number} ({shape})"), curve, dwell });
        }
        if (self.at - self.return_to(start, self.at)).component_mul(&self.weights).norm() > ROUNDING {
            let [end, start] = [self.at, start].map(|point| coordinates(self.mechanism, point));
            return Err(list
                .error(format!("the path ends at {end}, and starts at {start}"))
                .hint("a path repeats, so it must close: add a line back to the start"));
        }
        Ok(pieces)
    }

    /// A spline that is the whole path, and `alone` in that, closes smoothly.
    fn curve(&mut self, section: &Section, alone: bool) -> Result<(&'static str, Curve)> {
        let given: Vec<_> = SHAPES.into_iter().filter_map(|shape| Some((shape, section.get(shape)?))).collect();
        let [(shape, entry)] = &given[..] else {
            return Err(section.error(format!("a piece has exactly one of the keys {}", SHAPES.join(", "))));
        };
        let aimed = self.target.take();
        let curve = match *shape {
            "line" => Curve::line(self.at, self.point(entry)?, self.weights),
            "look_at" => Curve::line(self.at, self.aim(entry)?, self.weights),
            "arc" => self.arc(section, &section.require("centre")?, Some(entry))?,
            "circle" => self.arc(section, entry, None)?,
            _ => {
                let points = match *shape {
                    "spline" => entry.list()?.iter().map(|point| self.point(point)).collect::<Result<_>>()?,
                    "table" => self.table(section, entry)?,
                    _ => self.sightings(entry, aimed)?,
                };
                if points.len() > MOST_POINTS {
                    return Err(entry.error(format!("a piece has at most {MOST_POINTS} points")));
                }
                let closes = points.last().is_some_and(|&end| end == self.return_to(self.at, end));
                Curve::spline(self.at, &points, self.weights, alone && closes)
            }
        };
        Ok((shape, curve))
    }

    fn point(&self, entry: &Entry) -> Result<Axes> {
        let [first, second] = &entry.list()?[..] else {
            let [first, second] = [0, 1].map(|i| &self.mechanism.outputs()[i].name);
            return Err(entry.error(format!("expected two values: `{first}` and `{second}`")));
        };
        self.settled(entry, Axes::new(first.quantity(self.dims[0])?, second.quantity(self.dims[1])?))
    }

    /// A point beside the start is the start, so that the path closes exactly and does not creep.
    fn settled(&self, entry: &Entry, point: Axes) -> Result<Axes> {
        if point.amax() > FARTHEST {
            return Err(entry.error("a point lies too far from the origin"));
        }
        let start = self.start.map(|start| self.return_to(start, point));
        Ok(start.filter(|start| (point - start).component_mul(&self.weights).norm() < NEGLIGIBLE).unwrap_or(point))
    }

    /// The `start` or, on a mechanism that turns as a whole, the same position in the turn that is nearest to `point`.
    fn return_to(&self, start: Axes, point: Axes) -> Axes {
        if !self.mechanism.turns_as_a_whole() {
            return start;
        }
        let [before, after] = [0.0, TAU].map(|angle| self.mechanism.kinematics(Axes::repeat(angle)).output);
        let turn = after - before;
        start + turn * ((point - start).dot(&turn) / turn.norm_squared()).round()
    }

    fn common_dim(&self, entry: &Entry) -> Result<Dim> {
        if self.dims[0] == self.dims[1] {
            return Ok(self.dims[0]);
        }
        Err(entry
            .error("this needs two outputs of one kind, and here one is a length and one an angle")
            .hint("use lines and splines, and set the pace with `period`"))
    }

    /// Without an `end`, a whole circle.
    fn arc(&self, section: &Section, centre: &Entry, end: Option<&Entry>) -> Result<Curve> {
        self.common_dim(centre)?;
        let side = section.or("turn", 1.0, |entry| entry.choice(&[("anticlockwise", 1.0), ("clockwise", -1.0)]))?;
        let mut centre = self.point(centre)?;
        let Some(entry) = end else { return Ok(Curve::arc(self.at, centre, side * TAU)) };
        let end = self.point(entry)?;
        let (chord, radii) = (end - self.at, [self.at, end].map(|point| (point - centre).norm()));
        if chord.norm() < NEGLIGIBLE {
            return Err(entry.error("the arc ends where it starts").hint("for a whole turn, use `circle`"));
        }
        if (radii[1] - radii[0]).abs() > 1e-3 * radii[0] {
            let unit = self.dims[0].shown();
            let [from, to] = radii.map(|radius| format!("{:.3} {}", unit.of(radius), unit.symbol));
            return Err(entry.error(format!("the arc starts {from} from its centre, and ends {to} from it")));
        }
        // Rounded coordinates leave the centre a little off the line on which both ends are equally far.
        centre += chord * (self.at + 0.5 * chord - centre).dot(&chord) / chord.norm_squared();
        let (from, to) = (self.at - centre, end - centre);
        Ok(Curve::arc(self.at, centre, side * (side * from.perp(&to).atan2(from.dot(&to))).rem_euclid(TAU)))
    }

    fn table(&self, section: &Section, entry: &Entry) -> Result<Vec<Axes>> {
        let table = entry.table(section)?;
        let mut names = [0, 1].map(|i| self.mechanism.outputs()[i].name.as_str());
        if let Some(columns) = section.get("columns") {
            let [first, second] = &columns.list()?[..] else { return Err(columns.error("expected two columns")) };
            names = [first.text()?, second.text()?];
        }
        let column = |i: usize| table.si_filled(&table.header.field(names[i])?, self.dims[i]);
        column(0)?
            .into_iter()
            .zip(column(1)?)
            .map(|(first, second)| self.settled(entry, Axes::new(first, second)))
            .collect()
    }

    /// The outputs that aim at the point in space that `entry` gives.
    fn aim(&mut self, entry: &Entry) -> Result<Axes> {
        let target = target(entry)?;
        self.target = Some(target);
        self.sight(entry, target, self.at)
    }

    /// Pans the shorter way round from `from`.
    fn sight(&self, entry: &Entry, target: Vector3<f64>, from: Axes) -> Result<Axes> {
        let aim = self.mechanism.belt().and_then(|belt| belt.pointing(target)).ok_or_else(|| {
            entry.error("the mechanism cannot aim there").hint("only a toroid linkage aims, and not along its pan axis")
        })?;
        self.settled(entry, Axes::new(from.x + wrap_signed(aim.x - from.x, TAU), aim.y))
    }

    /// The outputs that keep aiming at a target on its straight way from `from`.
    fn sightings(&mut self, entry: &Entry, from: Option<Vector3<f64>>) -> Result<Vec<Axes>> {
        let from = from.ok_or_else(|| entry.error("the piece before this one, or `start`, must aim at a target"))?;
        let (to, mut last) = (target(entry)?, self.at);
        self.target = Some(to);
        let sighting = |step: u32| {
            let aim = self.sight(entry, from.lerp(&to, f64::from(step) / f64::from(SIGHTINGS)), last)?;
            if (aim - std::mem::replace(&mut last, aim)).norm() > 0.2 {
                return Err(entry
                    .error("the target passes too close to follow")
                    .hint("split its way into shorter pieces"));
            }
            Ok(aim)
        };
        (1..=SIGHTINGS).map(sighting).collect()
    }
}

fn target(entry: &Entry) -> Result<Vector3<f64>> {
    match &entry.list()?[..] {
        [x, y, z] => Ok(Vector3::new(x.quantity(Dim::LENGTH)?, y.quantity(Dim::LENGTH)?, z.quantity(Dim::LENGTH)?)),
        _ => Err(entry.error("expected a point in space: x, y and z")),
    }
}
