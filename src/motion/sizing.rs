//! What the drive allows: the shortest period and the best gear ratio, each found by planning again and again.

use super::figures::{self, Figures};
use super::law::Law;
use super::limits;
use super::task::{Job, Method, RestToRest, Task};
use crate::error::{Error, Result};
use crate::mechanism::machine::{Limits, Machine};
use crate::text::three_digits;

/// The search goes this many doublings from the task's own period, either way.
const DOUBLINGS: usize = 10;

fn checked(job: &Job, machine: &Machine, stretch: f64) -> Result<Figures> {
    Ok(limits::check(&job.stretched(machine, stretch)?, &job.machine(machine))?[0])
}

/// The shortest period within the limits, with every time of the task scaled alike. Rounded up to three digits.
/// `None` if no period is feasible, or if the limits do not bound it.
pub fn shortest_period(job: &Job, machine: &Machine) -> Option<f64> {
    let is_feasible = |period: f64| checked(job, machine, period / job.period).is_ok();
    let feasible_now = is_feasible(job.period);
    let factor: f64 = if feasible_now { 0.5 } else { 2.0 };
    let mut periods = (1..=DOUBLINGS as i32).map(|k| job.period * factor.powi(k));
    let other = periods.find(|period| is_feasible(*period) != feasible_now)?;
    let (mut short, mut long) = (other.min(other / factor), other.max(other / factor));
    loop {
        let middle = three_digits(short.midpoint(long));
        if middle <= short * (1.0 + 1e-9) || middle >= long * (1.0 - 1e-9) {
            return Some(long);
        }
        *if is_feasible(middle) { &mut long } else { &mut short } = middle;
    }
}

/// What the job asks of the drive in another period, with every time of the task scaled alike.
pub fn at_period(job: &Job, machine: &Machine, period: f64) -> Option<Figures> {
    checked(job, machine, period / job.period).ok()
}

/// What a quintic would ask of the drive for this move from rest to rest. `None` for any other task, and for a quintic.
pub fn quintic_baseline(job: &Job, machine: &Machine) -> Option<Figures> {
    let Task::RestToRest(moves) = &job.task else { return None };
    let task = Task::RestToRest(RestToRest { law: Law::Polynomial5, ..*moves });
    let quintic = Job { task, ..job.by(Method::Completion) };
    let figures = figures::measure(&quintic.profile(machine).ok()?, machine).ok()?[0];
    (quintic != *job && figures.rms_torque > 0.0).then_some(figures)
}

/// A time with its unit, and without the digits of rounding.
pub fn milliseconds(time: f64) -> String {
    format!("{} ms", (time * 1e9).round() / 1e6)
}

/// The gear ratio, to three digits, at which the motor needs the least torque within its speed limit and its
/// curve: the least RMS torque for `optimal-rms`, else the least peak. `None` without a speed limit, or if
/// the ratio makes no difference.
pub fn best_gear_ratio(job: &Job, machine: &Machine) -> Option<(f64, Figures)> {
    let drive = machine.axes[0].limits;
    let now = figures::measure(&job.profile(machine).ok()?, &job.machine(machine)).ok()?[0];
    if job.method == Method::Linear {
        return Some((three_digits(job.machine(machine).axes[0].gear_ratio), now));
    }
    // The optimal methods can flatten the speed, but not to less than half its peak.
    let highest = 2.0 * machine.axes[0].gear_ratio * drive.speed / now.peak_speed;
    if !highest.is_finite() || now.peak_torque < 1e-4 * drive.torque {
        return None;
    }
    let mut best: Option<Candidate> = None;
    let mut ratios: Vec<_> = (0..12).map(|k| highest / 1.6f64.powi(k)).collect();
    ratios.extend(drive.curve.map(|_| machine.axes[0].gear_ratio));
    let mut factor: f64 = 1.6;
    while factor > 1.001 {
        for ratio in ratios.into_iter().map(three_digits) {
            let mut geared = machine.clone();
            geared.axes[0].gear_ratio = ratio;
            geared.axes[0].limits = Limits { torque: f64::INFINITY, rms_torque: f64::INFINITY, ..drive };
            let Ok(profile) = job.profile(&geared) else { continue };
            let Ok(figures) = figures::measure(&profile, &geared).map(|all| all[0]) else { continue };
            // Few ratios may fit under a curve, so one that does not still shows the way to them.
            let overload = match limits::judge(&[figures], &geared, profile.advance()) {
                Ok(()) => 0.0,
                Err(_) if drive.curve.is_some() => limits::usage(&figures, &geared.axes[0].limits).max(1.0),
                Err(_) => continue,
            };
            let torque = if job.method == Method::OptimalRms { figures.rms_torque } else { figures.peak_torque };
            if best.is_none_or(|best| (overload, torque) < (best.overload, best.torque)) {
                best = Some(Candidate { overload, torque, ratio, figures });
            }
        }
        factor = factor.sqrt();
        ratios = vec![best?.ratio / factor, best?.ratio * factor];
    }
    best.filter(|best| best.overload == 0.0).map(|best| (best.ratio, best.figures))
}

#[derive(Clone, Copy)]
struct Candidate {
    /// The share that the motion takes of a limit that it passes; zero if it passes none.
    overload: f64,
    torque: f64,
    ratio: f64,
    figures: Figures,
}

/// Adds to the refusal of a job what would be feasible, where one of the searches finds something.
pub(super) fn advise(error: Error, job: &Job, machine: &Machine) -> Error {
    // The task does not fit the mechanism at all, and the error already says why.
    if job.by(Method::Completion).profile(machine).is_err() {
        return error;
    }
    let works = |method: &Method| *method != job.method && checked(&job.by(*method), machine, 1.0).is_ok();
    let geared =
        || best_gear_ratio(job, machine).filter(|(_, figures)| limits::usage(figures, &machine.axes[0].limits) <= 1.0);
    let remedies: Vec<_> = [
        shortest_period(job, machine)
            .map(|period| format!("a period of {}, with every time of the task scaled alike", milliseconds(period))),
        [Method::OptimalPeak, Method::OptimalRms]
            .into_iter()
            .find(works)
            .map(|method| format!("the method `{}`", method.name())),
        geared().map(|(ratio, _)| format!("a gear ratio of {ratio}")),
    ]
    .into_iter()
    .flatten()
    .collect();
    if remedies.is_empty() { error } else { error.hint(format!("feasible would be {}", remedies.join("; or "))) }
}
