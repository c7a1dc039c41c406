//! The choice of link lengths and roller points, and what makes one choice better than another.

use std::f64::consts::{FRAC_PI_2, TAU};

use super::{Refusal, Task};
use crate::error::Error;
use crate::mechanism::Transfer;
use crate::mechanism::linkage::track::{Plane, cross, dot, length, unit};
use crate::mechanism::pregear::contour::Roller;
use crate::mechanism::pregear::five_bar::{FiveBar, Lead, Pose, Sizes};
use crate::mechanism::pregear::transmission;
use crate::numeric::simplex;
use crate::numeric::statistics::extent;

const SAMPLES: usize = 120;
const LEAST_TRANSMISSION: f64 = 35f64.to_radians();
/// A roller path may bend towards its contour with no less than this many roller radii; at 1 it is undercut.
const LEAST_BEND: f64 = 1.25;
/// The search keeps this far inside each limit, because it sees fewer angles than the final check.
const MARGIN: f64 = 0.97;
/// As shares of the radius: the room for the shafts, and the shortest link.
const HUB: f64 = 0.25;

/// A roller on its contour.
#[derive(Debug, Clone, Copy)]
pub struct Contact {
    pub at: Plane,
    pub pressure_angle: f64,
    /// Of the roller's path; positive where it bends towards the contour.
    curvature: f64,
    /// The torque at the output for a unit of force at the roller. A contour error over this is an error of angle.
    arm: f64,
}

impl Contact {
    pub fn new(pose: &Pose, roller: Roller, radius: f64) -> Self {
        let path = pose.rollers[roller as usize];
        let (speed, lever) = (length(path.first), path.at - pose.pivot.at);
        let outward = -Plane::i() * path.first / speed;
        // Positive for a roller behind the pivot.
        let arm = cross(lever, outward);
        Self {
            at: path.at - outward * radius * roller.side(),
            pressure_angle: dot(lever, outward).abs().atan2(arm),
            curvature: roller.side() * cross(path.first, path.second) / speed.powi(3),
            arm: arm * pose.leverage,
        }
    }
}

/// The worst values over a turn; each pair is the value and the input angle there.
#[derive(Debug, Clone, Copy, Default)]
pub struct Quality {
    pub pressure_angle: (f64, f64),
    /// Of a roller's path, towards its contour.
    pub curvature: (f64, f64),
    pub transmission_angle: f64,
    /// The least torque at the output for a unit of force at a roller.
    pub arm: f64,
    pub radius: f64,
    /// The least distance of the inner contour and of the joints from the shaft.
    hub: f64,
}

impl Quality {
    pub fn of(five_bar: &FiveBar, leads: &[(f64, Transfer)]) -> Self {
        let mut worst =
            Self { transmission_angle: FRAC_PI_2, arm: f64::INFINITY, hub: f64::INFINITY, ..Self::default() };
        for &(input, lead) in leads {
            let pose = five_bar.pose(input, lead);
            let angle = transmission(&pose);
            worst.transmission_angle = worst.transmission_angle.min(if angle.is_nan() { -FRAC_PI_2 } else { angle });
            let contacts = Roller::BOTH.map(|roller| Contact::new(&pose, roller, five_bar.sizes.roller_radius));
            for contact in contacts {
                let higher = |old: (f64, f64), new: f64| if new > old.0 { (new, input) } else { old };
                worst.pressure_angle = higher(worst.pressure_angle, contact.pressure_angle);
                worst.curvature = higher(worst.curvature, contact.curvature);
                worst.arm = worst.arm.min(contact.arm);
            }
            for radius in [contacts[0].at, contacts[1].at, pose.pivot.at, pose.knee.at, pose.pin.at].map(length) {
                (worst.radius, worst.hub) = (worst.radius.max(radius), worst.hub.min(radius));
            }
        }
        worst
    }

    /// What each limit is used to: 1 at the limit.
    fn usage(&self, task: &Task) -> [f64; 5] {
        [
            self.pressure_angle.0 / task.pressure_angle,
            self.curvature.0 * LEAST_BEND * task.roller_radius,
            2.0 - self.transmission_angle / LEAST_TRANSMISSION,
            self.radius / task.radius,
            2.0 - self.hub / (HUB * task.radius),
        ]
    }

    pub fn check(&self, task: &Task) -> Result<(), Refusal> {
        let ((pressure, steep_at), (curvature, bent_at)) = (self.pressure_angle, self.curvature);
        let causes = [
            format!("the pressure angle is {:.1} deg at {:.1} deg", pressure.to_degrees(), steep_at.to_degrees()),
            format!(
                "the contour is undercut or pointed at {:.1} deg, where a roller's path bends with a radius of {:.1} mm",
                bent_at.to_degrees(),
                1e3 / curvature
            ),
            format!("the transmission angle falls to {:.1} deg", self.transmission_angle.to_degrees()),
            format!("it takes a radius of {:.1} mm", self.radius * 1e3),
            format!("it leaves a radius of only {:.1} mm for the shafts", self.hub * 1e3),
        ];
        let limits = ["pressure-angle", "undercut", "transmission", "radius", "hub"];
        let usage = self.usage(task);
        let Some(worst) = (0..usage.len()).filter(|&i| usage[i] > 1.0).max_by(|&a, &b| usage[a].total_cmp(&usage[b]))
        else {
            return Ok(());
        };
        let broken: Vec<_> =
            causes.into_iter().zip(usage).filter(|(_, used)| *used > 1.0).map(|(cause, _)| cause).collect();
        let error =
            Error::infeasible(format!("found no pre-gear within the limits; in the best one, {}", broken.join("; ")));
        Err(Refusal { error: error.hint("it takes a more even motion"), limit: limits[worst], nearest: Some(*self) })
    }
}

/// The five-bar within the limits whose rollers have the longest arm: the least force on them, and the least effect of
/// an error in the contours.
pub fn choose(task: &Task, lead: &Lead) -> Sizes {
    let leads = telling_samples(lead);
    let [low, high] = extent(leads.iter().map(|(_, at)| at.value));
    let sizes = |free| sizes(task, low.midpoint(high), free);
    let cost = |free: [f64; 8]| {
        let sizes = sizes(free);
        let quality = Quality::of(&FiveBar::new(sizes), &leads);
        let short = 2.0 - sizes.lever.min(sizes.link) / (HUB * task.radius);
        let excess: f64 = quality.usage(task).iter().chain(&[short]).map(|used| (used - MARGIN).max(0.0)).sum();
        Some(20.0 * excess - quality.arm / task.radius).filter(|cost| cost.is_finite()).unwrap_or(f64::INFINITY)
    };
    let starts = [[0.65, 0.45, 1.7, 0.9, 0.9, 0.62, 0.8, 0.2], [0.8, 0.35, 2.2, 0.9, 1.3, 0.68, 0.7, 0.2]];
    let refined = starts
        .map(|start| [0.1, 0.05, 0.03].iter().fold(start, |at, step| simplex::minimum(cost, at, [*step; 8], 200)));
    sizes(if cost(refined[0]) <= cost(refined[1]) { refined[0] } else { refined[1] })
}

/// Even steps of the input, and the angles at which the lead and its derivatives peak.
fn telling_samples(lead: &Lead) -> Vec<(f64, Transfer)> {
    let fine: Vec<_> =
        (0..12 * SAMPLES).map(|k| TAU * k as f64 / (12 * SAMPLES) as f64).map(|at| (at, lead.at(at))).collect();
    let mut samples: Vec<_> = fine.iter().step_by(12).copied().collect();
    for part in [|at: &Transfer| at.first, |at: &Transfer| at.second] {
        let mut peaks: Vec<_> = fine
            .windows(3)
            .filter(|w| (part(&w[1].1) - part(&w[0].1)) * (part(&w[2].1) - part(&w[1].1)) < 0.0)
            .map(|w| w[1])
            .collect();
        peaks.sort_by(|a, b| part(&b.1).abs().total_cmp(&part(&a.1).abs()));
        samples.extend(peaks.into_iter().take(8));
    }
    samples
}

/// `free` places the joints at the `middle` lead, seen from the input crank, in radii and radians: the two cranks and
/// the angle between them, the knee, the inner roller, and how far behind it the outer one runs.
fn sizes(task: &Task, middle: f64, free: [f64; 8]) -> Sizes {
    let [input_crank, output_crank, between, knee_radius, knee_angle, roller_radius, trail, bearing] = free;
    // Lengths are whole tenths of a millimetre, so that they can be made and written down exactly.
    let tidy = |length: f64| (length * 1e4).round() / 1e4;
    let pivot = Plane::from(input_crank * task.radius);
    let (knee, pin) = (unit(knee_angle) * knee_radius * task.radius, unit(between) * output_crank * task.radius);
    let inner = unit(-trail) * roller_radius * task.radius;
    // The rollers stand just clear of each other, so both can sit on one side of the lever.
    let outer = inner + unit(-trail - bearing) * 2.2 * task.roller_radius;
    let on_lever = |at: Plane| (at - pivot) / (knee - pivot) * length(knee - pivot);
    Sizes {
        input_crank: tidy(pivot.re.abs()),
        lever: tidy(length(knee - pivot)),
        link: tidy(length(pin - knee)),
        output_crank: tidy(length(pin)),
        phase: ((between - middle).to_degrees() * 100.0).round().to_radians() / 100.0,
        rollers: [inner, outer].map(on_lever).map(|at| Plane::new(tidy(at.re), tidy(at.im))),
        roller_radius: task.roller_radius,
        masses: task.masses,
    }
}
