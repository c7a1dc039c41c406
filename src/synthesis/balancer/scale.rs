//! The sizes that a task itself suggests, and cams that are out of proportion to them.

use super::Task;
use super::flank::Flank;
use crate::mechanism::band::Spring;
use crate::numeric::statistics::{extent, largest};
use crate::text::figure;

const STEPS: usize = 90;
/// A smaller cam has no room for its clamp, and the errors of cutting it count too much.
const SMALLEST_CAM: f64 = 5e-3;
/// Times the longest lever arm. Beyond it, the contact runs far out along the band.
const LARGEST_CAM: f64 = 5.0;
/// Of the cam's radius. A tighter bend is all but a corner.
const TIGHTEST_BEND: f64 = 0.02;
/// Times the least force. The shaft's bearing carries the spring's force, and its friction grows with it.
const MOST_FORCE: f64 = 5.0;

#[derive(Debug, Clone, Copy)]
pub struct Scale {
    /// The greatest of the load.
    pub torque: f64,
    /// The least preload that keeps the spring taut.
    pub least_preload: f64,
    /// The least stretch with which the spring holds the work of the load, and its force then.
    pub travel: f64,
    pub force: f64,
}

impl Scale {
    pub fn of(task: &Task, spring: Spring) -> Self {
        let [low, high] = extent(task.travel().steps(STEPS).map(|input| task.curve.integral(input)));
        let wound = spring.initial_tension / spring.rate;
        let stretch = |work: f64| (wound * wound + 2.0 * work / spring.rate).sqrt() - wound;
        let travel = stretch(high - low);
        Self {
            torque: largest(task.travel().steps(STEPS).map(|input| task.curve.value(input))),
            least_preload: stretch(-low),
            travel,
            force: spring.initial_tension + spring.rate * travel,
        }
    }

    /// The lever arm on which the least force holds the greatest torque.
    pub fn lever(&self) -> f64 {
        self.torque / self.force
    }
}

/// Why a cam that keeps every limit is still fragile.
pub fn weakness(task: &Task, flank: &Flank) -> Option<String> {
    let (radius, bend) = (flank.max_radius(), flank.min_curvature_radius());
    let lever = largest(flank.stations.iter().map(|station| station.lever));
    let overload = task.spring().map(|spring| (flank.max_force(spring), Scale::of(task, spring).force));
    if radius < SMALLEST_CAM {
        Some(format!("the cam has a radius of only {} mm", figure(radius * 1e3)))
    } else if radius > LARGEST_CAM * lever {
        Some(format!(
            "the cam has a radius of {} mm, for a lever arm of only {} mm",
            figure(radius * 1e3),
            figure(lever * 1e3)
        ))
    } else if let Some((force, least)) = overload.filter(|(force, least)| *force > MOST_FORCE * least) {
        Some(format!("the spring pulls with {} N, where {} N would hold the load's work", figure(force), figure(least)))
    } else if task.limits.bend_radius == 0.0 && bend < TIGHTEST_BEND * radius {
        Some(format!("the band must bend to a radius of {} mm", figure(bend * 1e3)))
    } else {
        None
    }
}
