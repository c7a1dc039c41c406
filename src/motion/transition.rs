//! One period that leads from a running profile into another.

use std::f64::consts::TAU;

use super::layout::{Layout, Part};
use super::limits;
use super::optimal::{self, Objective};
use super::profile::{Knot, Profile, Track};
use super::quintic::{Quintic, State};
use crate::error::{Error, Result};
use crate::mechanism::machine::Machine;
use crate::numeric::scalar::root;

const KNOTS: usize = 200;
/// How much longer than usual the transition may take, where the limits ask for it.
const STRETCHES: [f64; 4] = [1.0, 1.2, 1.5, 2.0];

/// A motion that starts in the state of `from` at time zero, and after its own period is in the state of `to` at time
/// zero, up to whole turns. It is run once, and is within every limit.
///
/// It fades from one profile into the other, so the output keeps close to what both do. If that passes a limit, the
/// motion with the least peak torque takes its place, and then slower ones.
pub fn transition(from: &Profile, to: &Profile, machine: &Machine) -> Result<Profile> {
    let usual = 2.0 / (from.period().recip() + to.period().recip());
    let mut refusal = None;
    for duration in STRETCHES.map(|stretch| stretch * usual) {
        let Some(faded) = Fade::new(from, to, duration).map(|fade| fade.profile(machine.axis_count())) else {
            continue;
        };
        match limits::check_once(&faded, machine).and_then(|()| check_strands(&faded, machine)) {
            Ok(()) => return Ok(faded),
            Err(error) => refusal = refusal.or(Some(error)),
        }
        if let Some(optimal) = least_peak(&faded, to, machine) {
            return Ok(optimal);
        }
    }
    let refusal = refusal.unwrap_or_else(|| Error::infeasible("the periods are too far apart"));
    Err(refusal.context("no transition within the limits").hint("change the task in smaller steps, or stop first"))
}

/// Both paths keep a belt taut, but the way from one to the other may not.
fn check_strands(faded: &Profile, machine: &Machine) -> Result<()> {
    let Some(belt) = machine.mechanism.belt() else { return Ok(()) };
    let strands = faded.breaks().into_iter().flat_map(|time| belt.strands(&faded.at(time)));
    match strands.min_by(|a, b| a.force.total_cmp(&b.force)).filter(|strand| strand.force <= 0.0) {
        Some(slack) => {
            Err(Error::infeasible(format!("the strand {} goes slack, by {:.2} N", slack.name, -slack.force)))
        }
        None => Ok(()),
    }
}

/// The optimal motion between the ends of `faded`, if it is within the limits.
fn least_peak(faded: &Profile, to: &Profile, machine: &Machine) -> Option<Profile> {
    if machine.axis_count() != 1 {
        return None;
    }
    let (start, period, advance) = (faded.knot(0.0), faded.period(), faded.advance()[0]);
    let end = Knot { time: period, state: State { position: start.state.position + advance, ..to.knot(0.0).state } };
    let layout = Layout { period, advance, parts: vec![Part::exact(vec![start]), Part::exact(vec![end])] };
    // From nothing to the limit in a twentieth of the period: no harsher than the profiles themselves tend to be.
    let slope = 20.0 * machine.axes[0].limits.torque / period;
    let profile = optimal::optimise(&layout, machine, Objective::Peak, slope).ok()?;
    limits::check_once(&profile, machine).is_ok().then_some(profile)
}

/// Both profiles run through one period in step, and the weight moves from the first to the second.
struct Fade<'a> {
    profiles: [&'a Profile; 2],
    /// The share of the period over time.
    phase: Quintic,
}

impl<'a> Fade<'a> {
    /// `None` if the phase would have to run backwards to take so long.
    fn new(from: &'a Profile, to: &'a Profile, duration: f64) -> Option<Self> {
        let running = |phase: f64, profile: &Profile| State::new(phase, profile.period().recip(), 0.0);
        let phase = Quintic::between(running(0.0, from), running(1.0, to), duration);
        (0..=100)
            .all(|k| phase.at(duration * f64::from(k) / 100.0).speed > 0.0)
            .then_some(Self { profiles: [from, to], phase })
    }

    fn profile(&self, axes: usize) -> Profile {
        let mut phases: Vec<_> = (0..KNOTS).map(|k| k as f64 / KNOTS as f64).collect();
        phases.extend(
            self.profiles.iter().flat_map(|profile| profile.breaks().into_iter().map(|time| time / profile.period())),
        );
        phases.retain(|phase| *phase < 1.0 - 1e-4);
        phases.sort_by(f64::total_cmp);
        phases.dedup_by(|later, earlier| *later - *earlier < 1e-4);
        let duration = self.phase.duration();
        let times: Vec<_> = phases
            .iter()
            .filter_map(|phase| root(|time| self.phase.at(time).position - phase, 0.0, duration))
            .collect();
        let track = |axis: usize| {
            let offset = self.whole_turns(axes);
            let knot = |&time: &f64| Knot { time, state: self.state(axis, offset, time) };
            let end = self.profiles[1].state(axis, 0.0);
            let end = Knot { time: duration, state: end }.moved(0.0, offset + self.profiles[1].advance()[axis]);
            Track::through(&times.iter().map(knot).chain([end]).collect::<Vec<_>>())
        };
        Profile::new((0..axes).map(track).collect())
    }

    /// What to add to the second profile to bring it closest to the first. Nothing, if neither turns.
    /// Two inputs turn on only together, so both get the same.
    fn whole_turns(&self, axes: usize) -> f64 {
        let [from, to] = self.profiles.map(|profile| profile.at(0.0).position.sum() / axes as f64);
        let heading =
            self.profiles.map(|profile| profile.advance()[0]).into_iter().find(|advance| advance.abs() > 1e-6);
        // Rather catch up more than half a turn than fall back so far that the input would reverse.
        heading.map_or(0.0, |heading| TAU * ((from - to) / TAU + 0.2 * heading.signum()).round())
    }

    fn state(&self, axis: usize, offset: f64, time: f64) -> State {
        let phase = self.phase.at(time);
        let over_phase = |profile: &Profile| {
            let (state, period) = (profile.state(axis, phase.position * profile.period()), profile.period());
            State::new(state.position, state.speed * period, state.acceleration * period * period)
        };
        let [a, b] = self.profiles.map(over_phase);
        let gap = State::new(b.position + offset - a.position, b.speed - a.speed, b.acceleration - a.acceleration);
        let weight = Quintic::between(State::at_rest(0.0), State::at_rest(1.0), 1.0).at(phase.position);
        let first = a.speed + weight.position * gap.speed + weight.speed * gap.position;
        let second = a.acceleration
            + weight.position * gap.acceleration
            + 2.0 * weight.speed * gap.speed
            + weight.acceleration * gap.position;
        State::new(a.position + weight.position * gap.position, first, second).chained(phase)
    }
}
