//! Set-point sources: each says where the axes should be, one cycle after another.

mod cam;
pub mod excitation;
mod flying_saw;
pub mod hold;
mod path_time;
mod placed_profile;
pub mod point_to_point;
pub mod prepared_profile;
mod profile;
mod saw_feasibility;
mod saw_schedule;
mod slave;
pub mod square_wave;
pub mod task;
pub mod torque_cycle;
mod torque_law;
pub mod waveform;

use std::sync::Arc;

use super::setup::Setup;
use crate::mechanism::machine::Motion;
use crate::mechanism::{Axes, MAX_AXES};
use crate::motion::quintic::State;
use crate::signal::fault::Fault;
use crate::text::ShortString;
use prepared_profile::PreparedProfile;

/// It is built and freed off the control thread.
pub type BoxedSource = Box<dyn SetpointSource>;

/// The source of a measurement before it has begun, in a form that a command can carry.
#[derive(Clone)]
pub struct TestMotion(Arc<dyn Fn() -> BoxedSource + Send + Sync>);

impl TestMotion {
    pub fn new(source: impl SetpointSource + Clone + Sync + 'static) -> Self {
        Self(Arc::new(move || Box::new(source.clone())))
    }

    pub fn source(&self) -> BoxedSource {
        self.0()
    }
}

impl std::fmt::Debug for TestMotion {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("TestMotion")
    }
}

/// No method may allocate, since all run in the control cycle.
pub trait SetpointSource: Send {
    /// Where the axes must stand for it to begin, if they now stand at `position`. They are moved there first.
    fn entry(&self, position: Axes, _setup: &Setup) -> Axes {
        position
    }

    /// Begins from rest. If it returns `false`, it is not ready and is asked again in the next cycle.
    fn begin(&mut self, _start: &Start, _setup: &Setup) -> bool {
        true
    }

    /// Moves on by one cycle.
    fn step(&mut self, inputs: &SourceInputs, setup: &Setup) -> Result<(), Fault>;

    /// The motion of the inputs, `ahead` seconds from now.
    fn at(&self, ahead: f64) -> Motion;

    /// Begins to slow down, and returns the seconds until it rests. If it takes longer, the drives are quick-stopped.
    fn stop(&mut self, setup: &Setup) -> f64;

    /// Whether it has come to its end, by itself or after `stop`.
    fn is_at_rest(&self) -> bool;

    fn progress(&self) -> Progress {
        Progress::default()
    }

    /// The torque at the motor, if it prescribes that in place of a position.
    fn torque(&self, _setup: &Setup) -> Option<f64> {
        None
    }

    /// The speed override has changed.
    fn set_speed(&mut self, _speed: f64) {}

    /// Whether its time may wait during a stall of the loop, and `resume` afterwards.
    fn can_resume(&self) -> bool {
        false
    }

    /// Goes on from `skip` seconds ahead, at `share` of its rate, and ramps back. Returns the seconds of that ramp.
    fn resume(&mut self, _skip: f64, _share: f64) -> f64 {
        0.0
    }

    /// Runs `transition` once and then `next`, without stopping. Returns whether it can.
    fn change_over(&mut self, _transition: Arc<PreparedProfile>, _next: Arc<PreparedProfile>) -> bool {
        false
    }

    /// A product has passed its sensor when the master had covered `periods`. An error says why it is skipped.
    fn offer_product(&mut self, _periods: f64) -> Result<(), ShortString> {
        Ok(())
    }
}

#[derive(Debug, Clone, Copy)]
pub struct Start {
    pub position: Axes,
    /// The override, as a share of the planned speed.
    pub speed: f64,
    /// How many periods are wanted.
    pub periods: Option<u32>,
    /// The master's motion in periods, once it is known.
    pub master: Option<State>,
}

/// The measurements of one cycle, carried forward to the source's "now".
#[derive(Debug, Clone, Copy)]
pub struct SourceInputs {
    /// The master's motion in periods, once it is known.
    pub master: Option<State>,
    /// The first input's position and speed.
    pub measured: State,
    /// The seconds since `measured` was really measured.
    pub feedback_age: f64,
    /// The newest torque of each input's motor, if its drive reports one.
    pub torques: [Option<f64>; MAX_AXES],
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Progress {
    /// The periods covered so far, if the motion has periods. It is whole at the start of each.
    pub periods: Option<f64>,
    /// The speed, as a share of the planned one.
    pub rate: f64,
    /// The ramp is over.
    pub at_speed: bool,
    pub repetition: Repetition,
    pub follows_master: bool,
    /// It shakes the axis on purpose, so a swing of the error is no sign of an unstable loop.
    pub shakes: bool,
    /// While it shakes: the speed on which the test signal rides.
    pub ride: Axes,
}

/// Learning and the measurement of the delay need periods that repeat one another.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub enum Repetition {
    #[default]
    Never,
    NotYet,
    /// Each period takes this many seconds.
    Every(f64),
}
