//! Why a cam cannot be built, and at which angles.

use super::{Limits, Station, Task};
use crate::mechanism::band::Purpose;
use crate::mechanism::band::end::Form;
use crate::mechanism::band::outline::Outline;
use crate::mechanism::linkage::track::{Plane, direction, dot, length, unit};

/// The least angle between the band and the direction in which a fastened end cannot move.
const LEAST_TRANSMISSION: f64 = 10f64.to_radians();
/// How far a part of the cam may stand out into the band's line: rounding error, and no more.
pub const GRAZE: f64 = 1e-7;
/// In pascals: the most that a band may press on a cam that is as thick as its radius. Mild steel would dent beyond it.
const MOST_PRESSURE: f64 = 100e6;
/// The least material between the bore and the flank.
pub const WALL: f64 = 2e-3;
const LISTED_RANGES: usize = 4;

#[derive(Debug, Clone)]
pub struct Fault {
    /// The flag that sets the limit, without dashes, or a word for the defect.
    pub limit: &'static str,
    what: String,
    ranges: Vec<(f64, f64)>,
    pub stations: usize,
}

pub fn worded(faults: &[Fault]) -> String {
    let range = |&(from, to): &(f64, f64)| match from < to {
        true => format!("from {:.1} to {:.1} deg", from.to_degrees(), to.to_degrees()),
        false => format!("at {:.1} deg", from.to_degrees()),
    };
    let word = |fault: &Fault| {
        let listed: Vec<_> = fault.ranges.iter().take(LISTED_RANGES).map(range).collect();
        let more = if fault.ranges.len() > LISTED_RANGES { " and elsewhere" } else { "" };
        format!("{} {}{more}", fault.what, listed.join(", "))
    };
    faults.iter().map(word).collect::<Vec<_>>().join("; ")
}

struct Checks<'a> {
    stations: &'a [Station],
    faults: Vec<Fault>,
}

impl Checks<'_> {
    fn refuse(&mut self, limit: &'static str, what: impl ToString, at_fault: impl Fn(&Station) -> bool) {
        let runs = self.stations.chunk_by(|a, b| at_fault(a) == at_fault(b)).filter(|run| at_fault(&run[0]));
        let (ranges, counts): (Vec<_>, Vec<_>) =
            runs.map(|run| ((run[0].input, run[run.len() - 1].input), run.len())).unzip();
        if !ranges.is_empty() {
            self.faults.push(Fault { limit, what: what.to_string(), ranges, stations: counts.iter().sum() });
        }
    }
}

pub fn find(task: &Task, stations: &[Station], winding: f64) -> Vec<Fault> {
    let mut checks = Checks { stations, faults: Vec::new() };
    let mm = |length: f64| format!("{} mm", (length * 1e6).round() / 1e3);
    let Limits { bend_radius, room, travel, spring_length, bore, .. } = task.limits;
    if let Purpose::Balancer(spring) = task.purpose {
        let stretch = |station: &Station| spring.preload + station.moved;
        checks.refuse("slack", "the spring goes slack", |station| stretch(station) < -GRAZE || station.moved.is_nan());
        checks.refuse("max-travel", format!("the spring stretches more than {}", mm(travel)), |station| {
            stretch(station) > travel
        });
        if matches!(task.end.form, Form::Spring) {
            let too_long = |station: &Station| station.span > 0.0 && spring_length + stretch(station) > station.span;
            checks.refuse(
                "spring-length",
                "the stretched spring does not fit between the cam and the anchor",
                too_long,
            );
        }
    }
    let unreachable = |station: &Station| station.span <= 0.0 || !station.curvature_radius.is_finite();
    checks.refuse("anchor", "no band to this end has the lever arm needed", |s| !s.moved.is_nan() && unreachable(s));
    checks.refuse("convexity", "the contour is not convex", |station| station.curvature_radius <= 0.0);
    let too_tight = |station: &Station| station.curvature_radius > 0.0 && station.curvature_radius < bend_radius;
    checks.refuse("bend-radius", format!("the band bends tighter than {}", mm(bend_radius)), too_tight);
    checks.refuse("max-radius", format!("the cam's radius exceeds {}", mm(room)), |station| {
        length(station.contact) > room
    });
    if let Some(bore) = bore {
        let what = format!("the flank leaves less than {} around the bore", mm(WALL));
        checks.refuse("bore", what, |station| station.reach() < bore / 2.0 + WALL);
    }
    let first_pull = if let Purpose::Balancer(_) = task.purpose { None } else { pull(task, &stations[0], winding) };
    let poor = |pull: f64| pull * first_pull.map_or(1.0, f64::signum) < LEAST_TRANSMISSION.sin();
    checks.refuse("transmission", "the band pulls across the way of its end", |station| {
        pull(task, station, winding).is_some_and(poor)
    });
    if let (Purpose::Balancer(spring), true) = (task.purpose, checks.faults.is_empty()) {
        let radius = stations.iter().map(|station| length(station.contact)).fold(0.0, f64::max);
        let what = format!("the band's force would crush a cam of only {} in radius", mm(radius));
        checks.refuse("pressure", what, |station| spring.force(station.moved) > MOST_PRESSURE * radius * radius);
    }
    if checks.faults.is_empty() {
        let outline = Outline::around(stations.iter().map(|station| station.contact));
        checks.refuse("collision", "the cam is in the way of its own band", |s| {
            outline.reach(s.outward) > s.reach() + GRAZE
        });
        checks.refuse("collision", "the cam runs into the band's end", |station| {
            let target = task.end.place(station.moved).0;
            outline.reach(direction(target) - station.input) + task.end.wrap_radius().abs() >= length(target)
        });
    }
    checks.faults
}

/// The lengths by which a station keeps the limits of [`find`] that change smoothly; below zero where it breaks one,
/// and infinite where none is set. The band is to bend no tighter than `bend_radius`.
pub fn clearances(task: &Task, station: &Station, bend_radius: f64) -> impl Iterator<Item = f64> + use<> {
    let Limits { room, travel, spring_length, bore, .. } = task.limits;
    let stretch = task.spring().map_or(0.0, |spring| spring.preload + station.moved);
    let taken = if matches!(task.end.form, Form::Spring) { spring_length + stretch } else { 0.0 };
    [
        station.curvature_radius - bend_radius,
        station.span - taken,
        travel - stretch,
        room - length(station.contact),
        bore.map_or(f64::INFINITY, |bore| station.reach() - bore / 2.0 - WALL),
    ]
    .into_iter()
}

/// For a fastened end: the cosine of the angle between the band's pull and the end's way.
fn pull(task: &Task, station: &Station, winding: f64) -> Option<f64> {
    let velocity = task.end.place(station.moved).1?;
    Some(dot(Plane::i() * unit(station.outward + station.input) * winding, velocity) / length(velocity))
}
