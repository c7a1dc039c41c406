//! A linkage written as the tables of a rig file.

use std::f64::consts::FRAC_PI_2;

use super::{pair, quantity};
use crate::mechanism::Travel;
use crate::mechanism::element::{ForceTable, Over, effort_on};
use crate::mechanism::linkage::counterweight::{Carrier, Counterweight};
use crate::mechanism::linkage::{Branch, Element, Form, Frame, Heading, Joint, Layout, Link, Measure, PointId, Zero};
use crate::mechanism::shape::Point;
use crate::units::Dim;

type Keys = Vec<(String, String)>;

fn key(name: &str, value: String) -> (String, String) {
    (name.to_owned(), value)
}

fn word(name: &str, value: &str) -> (String, String) {
    key(name, format!("\"{value}\""))
}

fn length(name: &str, value: f64) -> (String, String) {
    key(name, quantity(value, Dim::LENGTH))
}

fn place(name: &str, at: Point) -> (String, String) {
    key(name, pair(at.into(), Dim::LENGTH))
}

fn unless_zero(name: &str, value: f64, dim: Dim) -> Option<(String, String)> {
    (value != 0.0).then(|| key(name, quantity(value, dim)))
}

fn inline(keys: Keys) -> String {
    format!("{{ {} }}", keys.iter().map(|(key, value)| format!("{key} = {value}")).collect::<Vec<_>>().join(", "))
}

/// The table `[name]`, usually `[mechanism]`, and those below it, in the layout's own form.
pub fn tables(layout: &Layout, name: &str) -> String {
    let writer = Writer(layout);
    let mut top = vec![word("kind", layout.form.kind())];
    let mut below = Vec::new();
    if layout.form == Form::General {
        top.push(key("output", inline(writer.output())));
        let points = layout.points.iter().map(|(name, joint)| key(name, inline(writer.joint(joint))));
        let link =
            |link: &Link| key(&link.name, inline([vec![writer.frame("on", link.frame)], weight(link, "")].concat()));
        below = vec![("point", points.collect()), ("link", layout.links.iter().map(link).collect())];
    } else {
        top.extend(layout.points.iter().flat_map(|(name, joint)| short_joint(name, joint)));
        top.extend(layout.links.iter().flat_map(|link| weight(link, &format!("{}_", link.name))));
    }
    if layout.gravity != Point::zeros() {
        top.push(key("gravity", pair(layout.gravity.into(), Dim::ACCELERATION)));
    }
    if let Travel::Between(start, end) = layout.travel {
        top.push(key("range", pair([start, end], Dim::ANGLE)));
    }
    below.push(("counterweight", counterweight_keys(layout)));
    below.push(("load", layout.loads.iter().map(|load| key(&load.name, inline(writer.element(load)))).collect()));
    let table = |name: String, keys: Keys| {
        keys.iter().fold(format!("[{name}]\n"), |text, (key, value)| format!("{text}{key} = {value}\n"))
    };
    let below = below.into_iter().filter(|(_, keys): &(_, Keys)| !keys.is_empty());
    below.fold(table(name.to_owned(), top), |text, (key, keys)| text + "\n" + &table(format!("{name}.{key}"), keys))
}

/// The keys of `[mechanism.counterweight]`.
pub(super) fn counterweight_keys(layout: &Layout) -> Keys {
    let entry = |weight: &Counterweight| {
        let mut keys = match weight.carrier {
            Carrier::Link(frame) => vec![Writer(layout).frame("on", frame)],
            Carrier::Shaft { pivot, ratio } => vec![key("ratio", ratio.to_string()), place("pivot", pivot)],
        };
        keys.extend([key("mass", quantity(weight.mass, Dim::MASS)), place("at", weight.at)]);
        keys.extend(unless_zero("inertia", weight.inertia, Dim::INERTIA));
        key(&weight.name, inline(keys))
    };
    layout.counterweights.iter().map(entry).collect()
}

fn short_joint(name: &str, joint: &Joint) -> Keys {
    match *joint {
        Joint::Fixed(at) if name == "B0" => vec![place("rocker_pivot", at)],
        Joint::Crank { length: crank, .. } => vec![length("crank", crank)],
        Joint::Revolute { from_length, to_length, branch, .. } => {
            vec![length("coupler", from_length), length("rocker", to_length), word("branch", branch.name())]
        }
        Joint::Slider { length: coupler, offset, .. } => vec![length("coupler", coupler), length("offset", offset)],
        Joint::Carried { at, .. } => vec![place("coupler_point", at)],
        _ => Vec::new(),
    }
}

fn weight(link: &Link, prefix: &str) -> Keys {
    let keys = [
        unless_zero(&format!("{prefix}mass"), link.mass, Dim::MASS),
        link.centre.map(|centre| place(&format!("{prefix}centre"), centre)),
        unless_zero(&format!("{prefix}inertia"), link.inertia, Dim::INERTIA),
    ];
    keys.into_iter().flatten().collect()
}

struct Writer<'a>(&'a Layout);

impl Writer<'_> {
    fn point(&self, name: &str, point: PointId) -> (String, String) {
        word(name, self.0.name(point))
    }

    fn points(&self, name: &str, [from, to]: [PointId; 2]) -> (String, String) {
        key(name, format!("[\"{}\", \"{}\"]", self.0.name(from), self.0.name(to)))
    }

    fn frame(&self, name: &str, frame: Frame) -> (String, String) {
        match frame.heading {
            Heading::Towards(other) => self.points(name, [frame.origin, other]),
            Heading::Fixed(_) => self.point(name, frame.origin),
        }
    }

    fn joint(&self, joint: &Joint) -> Keys {
        let mut keys = Vec::new();
        let kind = match *joint {
            Joint::Fixed(at) => {
                keys.push(place("at", at));
                "fixed"
            }
            Joint::Crank { pivot, length: crank, phase } => {
                keys.extend([self.point("pivot", pivot), length("length", crank)]);
                keys.extend(unless_zero("phase", phase, Dim::ANGLE));
                "crank"
            }
            Joint::Revolute { from, from_length, to, to_length, branch } => {
                keys.extend([self.point("from", from), length("from_length", from_length)]);
                keys.extend([self.point("to", to), length("to_length", to_length), word("branch", branch.name())]);
                "revolute"
            }
            Joint::Slider { from, length: rod, guide, offset, branch } => {
                keys.extend([self.point("from", from), length("length", rod), self.frame("guide", guide)]);
                if let Heading::Fixed(direction) = guide.heading {
                    keys.push(key("direction", quantity(direction, Dim::ANGLE)));
                }
                keys.extend(unless_zero("offset", offset, Dim::LENGTH));
                keys.push(word("branch", if branch == Branch::Left { "ahead" } else { "behind" }));
                "slider"
            }
            Joint::Lever { pivot, pin, length: lever, offset } => {
                keys.extend([self.point("pivot", pivot), self.point("pin", pin), length("length", lever)]);
                keys.extend(unless_zero("offset", offset, Dim::LENGTH));
                "lever"
            }
            Joint::Carried { on, at } => {
                keys.extend([self.frame("on", on), place("at", at)]);
                "coupler"
            }
        };
        [vec![word("kind", kind)], keys].concat()
    }

    fn measure(&self, measure: Measure) -> Keys {
        match measure {
            Measure::Along { point, direction: 0.0 } => vec![self.point("x", point)],
            Measure::Along { point, direction: FRAC_PI_2 } => vec![self.point("y", point)],
            Measure::Along { point, direction } => {
                vec![self.point("along", point), key("direction", quantity(direction, Dim::ANGLE))]
            }
            Measure::Distance(from, to) => vec![self.points("distance", [from, to])],
            Measure::Angle { of, against } => {
                [self.points("angle", of)].into_iter().chain(against.map(|pair| self.points("against", pair))).collect()
            }
        }
    }

    fn output(&self) -> Keys {
        let zero = match self.0.zero {
            Zero::At(zero) => unless_zero("zero", zero, self.0.output.dim()),
            Zero::Lowest => Some(word("zero", "lowest")),
        };
        self.measure(self.0.output).into_iter().chain(zero).collect()
    }

    fn element(&self, element: &Element) -> Keys {
        let (effort, [force, stiffness, damping]) = effort_on(element.on.dim());
        let keys = [
            unless_zero("rate", element.rate, stiffness),
            (element.rate != 0.0).then(|| key("relaxed", quantity(element.relaxed, element.on.dim()))),
            unless_zero(effort, element.force, force),
            element.during.map(|during| key("during", pair(during, Dim::ANGLE))),
            unless_zero("coulomb", element.friction.coulomb, force),
            unless_zero("viscous", element.friction.viscous, damping),
        ];
        let table = element.table.iter().flat_map(|table| self.table(table, element.on.dim(), force));
        self.measure(element.on).into_iter().chain(keys.into_iter().flatten()).chain(table).collect()
    }

    /// With its points in place, so that the new rig needs no file beside it.
    fn table(&self, table: &ForceTable, reading: Dim, force: Dim) -> Keys {
        let (over, dim) = match table.over {
            Over::Input => ("input", Dim::ANGLE),
            Over::Output => ("output", self.0.output.dim()),
            Over::Reading => ("reading", reading),
        };
        let point = |[place, load]: &[f64; 2]| format!("[{}, {}]", quantity(*place, dim), quantity(*load, force));
        vec![
            word("over", over),
            key("points", format!("[{}]", table.points.iter().map(point).collect::<Vec<_>>().join(", "))),
        ]
    }
}
