//! The tasks and methods for a mechanism with one input.

use std::f64::consts::TAU;

pub use super::dwell::{DeadCentre, Dwell, inner_and_outer};
pub use super::harmonic::{Harmonics, MOST_HARMONICS};
use super::law::Law;
use super::layout::Layout;
pub use super::layout::Part;
use super::loads::Loads;
use super::optimal::{self, Objective};
use super::profile::{Knot, Profile};
use super::quintic::State;
pub use super::segments::{Item, RestToRest, Segments, Side};
pub use super::synchronous::Synchronous;
pub use super::torque_profile::TorqueShape;
use super::{eigen, harmonic, linear, stroke, torque_profile};
use crate::error::{Error, Result};
use crate::mechanism::machine::Machine;

#[derive(Debug, Clone, PartialEq)]
pub enum Task {
    Dwell(Dwell),
    Synchronous(Synchronous),
    RestToRest(RestToRest),
    /// One turn in each period, from this angle, and no further demand.
    Periodic {
        start: f64,
    },
    Segments(Segments),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Method {
    Linear,
    Completion,
    TorqueProfile,
    Eigenmotion,
    ConstantSpeed,
    OptimalPeak,
    OptimalRms,
    HarmonicSynthesis,
}

impl Method {
    pub const ALL: [(&str, Method); 8] = [
        ("linear", Self::Linear),
        ("completion", Self::Completion),
        ("torque-profile", Self::TorqueProfile),
        ("optimal-peak", Self::OptimalPeak),
        ("optimal-rms", Self::OptimalRms),
        ("constant-speed", Self::ConstantSpeed),
        ("eigenmotion", Self::Eigenmotion),
        ("harmonic-synthesis", Self::HarmonicSynthesis),
    ];

    pub fn name(self) -> &'static str {
        Self::ALL.iter().find(|(_, method)| *method == self).map_or("", |(name, _)| name)
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Job {
    pub task: Task,
    pub period: f64,
    pub method: Method,
    /// How fast the optimal methods may change the motor's torque; infinite if they are free to.
    pub torque_slope: f64,
    /// For the method `torque-profile`; by default the one that suits the task.
    pub torque_shape: Option<TorqueShape>,
    /// For the method `harmonic-synthesis`.
    pub harmonics: Harmonics,
}

impl Job {
    pub fn by(&self, method: Method) -> Self {
        Self { method, ..self.clone() }
    }

    /// The machine that the profile is for: `machine` itself, but for the baseline.
    pub fn machine(&self, machine: &Machine) -> Machine {
        if self.method == Method::Linear { linear::substitute(machine) } else { machine.clone() }
    }

    /// How often the input turns in a period.
    pub fn turns(&self) -> f64 {
        match &self.task {
            Task::RestToRest(_) => 0.0,
            Task::Segments(segments) => segments.turns.into(),
            _ => 1.0,
        }
    }

    /// Not yet checked against the limits.
    pub fn profile(&self, machine: &Machine) -> Result<Profile> {
        self.stretched(machine, 1.0)
    }

    /// [`Self::profile`] with every time of the task multiplied by `stretch`.
    pub(super) fn stretched(&self, machine: &Machine, stretch: f64) -> Result<Profile> {
        let layout = || Ok::<_, Error>(self.layout(machine)?.stretched(stretch));
        let filled = |fill: &dyn Fn(&Layout) -> Result<Profile>| match &self.task {
            Task::Dwell(dwell) => dwell.best(self.period, machine, |layout| fill(&layout.stretched(stretch))),
            _ => fill(&layout()?),
        };
        match self.method {
            Method::Linear => {
                let whole_stroke = matches!(self.task, Task::Dwell(_) | Task::Periodic { .. });
                Ok(linear::profile(&layout()?, &*machine.mechanism, &self.machine(machine), whole_stroke))
            }
            Method::Completion => filled(&|layout| Ok(layout.completed())),
            Method::TorqueProfile => {
                let loads = Loads::of(machine);
                filled(&|layout| torque_profile::fill(layout, &loads, &self.torque_shapes()))
            }
            Method::OptimalPeak => optimal::optimise(&layout()?, machine, Objective::Peak, self.torque_slope),
            Method::OptimalRms => optimal::optimise(&layout()?, machine, Objective::Rms, self.torque_slope),
            Method::HarmonicSynthesis => harmonic::synthesise(&layout()?, machine, self.harmonics),
            Method::Eigenmotion => eigen::eigenmotion(machine, self.period * stretch, self.start_of_turn(&layout()?)?),
            Method::ConstantSpeed => {
                Ok(uniform_turn(self.period * stretch, self.start_of_turn(&layout()?)?).completed())
            }
        }
    }

    fn layout(&self, machine: &Machine) -> Result<Layout> {
        let mechanism = &*machine.mechanism;
        match &self.task {
            Task::Dwell(dwell) => dwell.layout(self.period, mechanism),
            Task::Synchronous(synchronous) => synchronous.layout(self.period, mechanism),
            Task::RestToRest(moves) => {
                // A gap is completed by a quintic anyway.
                let is_prescribed = self.method == Method::Completion && moves.law != Law::Polynomial5;
                moves.layout(self.period, mechanism, is_prescribed.then_some(moves.law))
            }
            Task::Periodic { start } => {
                stroke::require_endless(mechanism, "a periodic task").map(|()| uniform_turn(self.period, *start))
            }
            Task::Segments(segments) => segments.layout(self.period, mechanism),
        }
    }

    fn start_of_turn(&self, layout: &Layout) -> Result<f64> {
        if layout.advance == TAU {
            return Ok(layout.completed().at(0.0).position[0]);
        }
        Err(Error::infeasible(format!("`{}` is for a task with one full turn in each period", self.method.name())))
    }

    fn torque_shapes(&self) -> Vec<TorqueShape> {
        match (self.torque_shape, &self.task) {
            (Some(shape), _) => vec![shape],
            (None, Task::Synchronous(_) | Task::Segments(_)) => vec![TorqueShape::Quartic, TorqueShape::Sine],
            (None, _) => vec![TorqueShape::Sine, TorqueShape::Quartic],
        }
    }

    /// Whether the method does all that the task asks, not just its period.
    pub fn does_task(&self) -> bool {
        !matches!(self.method, Method::Eigenmotion | Method::ConstantSpeed)
            || matches!(self.task, Task::Periodic { .. })
    }

    pub(super) fn warnings(&self) -> Vec<String> {
        if self.method == Method::HarmonicSynthesis && !matches!(self.task, Task::Dwell(_) | Task::Periodic { .. }) {
            let tolerance = self.harmonics.tolerance.to_degrees();
            return vec![format!(
                "the input keeps to the task only within the `harmonic_tolerance` of {tolerance:.3} deg"
            )];
        }
        let ignored = format!("`{}` keeps the period but does not do the rest of the task", self.method.name());
        if self.does_task() { Vec::new() } else { vec![ignored] }
    }
}

fn uniform_turn(period: f64, start: f64) -> Layout {
    let knot = Knot { time: 0.0, state: State::new(start, TAU / period, 0.0) };
    Layout { period, advance: TAU, parts: vec![Part::point(knot, [true, false, false])] }
}
