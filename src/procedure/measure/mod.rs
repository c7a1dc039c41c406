//! The measurements of `mechrig measure` on the bench. Each is an `Experiment` in a file of its own.

mod bode;
mod burst;
pub mod experiment;
pub mod friction;
pub mod hysteresis;
pub mod label;
mod measurement;
pub mod orders;
pub mod response;
mod site;
pub mod step;

use super::{AnyProcedure, with_receipt};
use crate::rig::Rig;
use experiment::Experiment;
pub use measurement::Measurement;

/// Makes a measurement with its defaults, for an input of a rig. It asks before it moves.
pub type Usual = fn(&Rig, usize) -> AnyProcedure;

/// What the screens offer.
pub const MEASUREMENTS: [(&str, Usual); 5] = [
    ("response: resonances and stiffness", |_, axis| asking(response::Response::default(), axis)),
    ("orders: the spectrum over angle", |rig, axis| {
        asking(orders::Orders::new(orders::Settings::usual(rig, axis)), axis)
    }),
    ("hysteresis: stiffness and backlash, load clamped", |rig, axis| {
        asking(hysteresis::Hysteresis::new(hysteresis::Settings::usual(rig, axis)), axis)
    }),
    ("friction: the curve over speed", |_, axis| asking(friction::Friction::default(), axis)),
    ("step: rise, overshoot and settling", |_, axis| asking(step::StepResponse::new(step::Settings::default()), axis)),
];

fn asking(experiment: impl Experiment + 'static, axis: usize) -> AnyProcedure {
    with_receipt(Measurement::new(experiment, axis, true, true)).0
}
