//! Why a cam cannot be built, and at which angles.

use super::plate::WALL;
use super::{Limits, Station, Task};
use crate::mechanism::band::Purpose;
use crate::mechanism::band::end::Form;
use crate::mechanism::band::outline::Outline;
use crate::mechanism::linkage::track::{Plane, direction, dot, length, unit};

/// The least angle between the band and the direction in which a fastened end cannot move.
const LEAST_TRANSMISSION: f64 = 10f64.to_radians();
/// How far a part of the cam may stand out into the band's line: rounding error, and no more.
pub const GRAZE: f64 = 1e-7;
const LISTED_RANGES: usize = 4;

#[derive(Debug, Clone)]
pub struct Fault {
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
    fn refuse(&mut self, what: impl ToString, at_fault: impl Fn(&Station) -> bool) {
        let runs = self.stations.chunk_by(|a, b| at_fault(a) == at_fault(b)).filter(|run| at_fault(&run[0]));
        let (ranges, counts): (Vec<_>, Vec<_>) =
            runs.map(|run| ((run[0].input, run[run.len() - 1].input), run.len())).unzip();
        if !ranges.is_empty() {
            self.faults.push(Fault { what: what.to_string(), ranges, stations: counts.iter().sum() });
        }
    }
}

pub fn find(task: &Task, stations: &[Station], winding: f64) -> Vec<Fault> {
    let mut checks = Checks { stations, faults: Vec::new() };
    let mm = |length: f64| format!("{} mm", (length * 1e6).round() / 1e3);
    let Limits { bend_radius, room, travel, spring_length, bore } = task.limits;
    if let Purpose::Balancer(spring) = task.purpose {
        let stretch = |station: &Station| spring.preload + station.moved;
        checks.refuse("the spring goes slack", |station| stretch(station) < -GRAZE || station.moved.is_nan());
        checks.refuse(format!("the spring stretches more than {}", mm(travel)), |station| stretch(station) > travel);
        if matches!(task.end.form, Form::Spring) {
            let too_long = |station: &Station| station.span > 0.0 && spring_length + stretch(station) > station.span;
            checks.refuse("the stretched spring does not fit between the cam and the anchor", too_long);
        }
    }
    let unreachable = |station: &Station| station.span <= 0.0 || !station.curvature_radius.is_finite();
    checks.refuse("no band to this end has the lever arm needed", |s| !s.moved.is_nan() && unreachable(s));
    checks.refuse("the contour is not convex", |station| station.curvature_radius <= 0.0);
    let too_tight = |station: &Station| station.curvature_radius > 0.0 && station.curvature_radius < bend_radius;
    checks.refuse(format!("the band bends tighter than {}", mm(bend_radius)), too_tight);
    checks.refuse(format!("the cam's radius exceeds {}", mm(room)), |station| length(station.contact) > room);
    if let Some(bore) = bore {
        let what = format!("the flank leaves less than {} around the bore", mm(WALL));
        checks.refuse(what, |station| station.reach() < bore / 2.0 + WALL);
    }
    let first_pull = if let Purpose::Balancer(_) = task.purpose { None } else { pull(task, &stations[0], winding) };
    let poor = |pull: f64| pull * first_pull.map_or(1.0, f64::signum) < LEAST_TRANSMISSION.sin();
    checks.refuse("the band pulls across the way of its end", |station| pull(task, station, winding).is_some_and(poor));
    if checks.faults.is_empty() {
        let outline = Outline::around(stations.iter().map(|station| station.contact));
        checks.refuse("the cam is in the way of its own band", |s| outline.reach(s.outward) > s.reach() + GRAZE);
        checks.refuse("the cam runs into the band's end", |station| {
            let target = task.end.place(station.moved).0;
            outline.reach(direction(target) - station.input) + task.end.wrap_radius().abs() >= length(target)
        });
    }
    checks.faults
}

/// For a fastened end: the cosine of the angle between the band's pull and the end's way.
fn pull(task: &Task, station: &Station, winding: f64) -> Option<f64> {
    let velocity = task.end.place(station.moved).1?;
    Some(dot(Plane::i() * unit(station.outward + station.input) * winding, velocity) / length(velocity))
}
