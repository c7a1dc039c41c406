//! The output keeps pace with a product for a while, then returns.

use std::f64::consts::TAU;

use super::layout::{Layout, Part};
use super::profile::Knot;
use super::quintic::State;
use super::stroke::{self, shown};
use crate::error::{Error, Result};
use crate::mechanism::Mechanism;

const STEPS: usize = 64;

/// The synchronous phase starts at time zero.
#[derive(Debug, Clone, PartialEq)]
pub struct Synchronous {
    pub duration: f64,
    /// Of the output; not zero.
    pub speed: f64,
    /// The output halfway through the phase; by default the middle of the stroke.
    pub centre: Option<f64>,
}

impl Synchronous {
    pub(super) fn layout(&self, period: f64, mechanism: &dyn Mechanism) -> Result<Layout> {
        stroke::require_endless(mechanism, "a synchronous task")?;
        let flank = stroke::flanks(mechanism)
            .into_iter()
            .filter(|flank| flank.rise() * self.speed > 0.0)
            .max_by(|a, b| a.rise().abs().total_cmp(&b.rise().abs()))
            .ok_or_else(|| Error::infeasible("the output never moves in the direction of `speed`"))?;
        let centre = self.centre.unwrap_or(flank.middle());
        let room = (flank.rise().abs() - 2.0 * (centre - flank.middle()).abs()).max(0.0);
        let travel = self.speed.abs() * self.duration;
        if travel >= room {
            return Err(Error::infeasible(format!(
                "the synchronous phase covers {}, but the stroke leaves room for {}",
                shown(mechanism, travel),
                shown(mechanism, room)
            ))
            .hint(format!("at this speed, `duration` must be below {:.1} ms", 1e3 * room / self.speed.abs())));
        }
        let knots = (0..=STEPS).map(|k| {
            // Closer together towards the ends, where the dead centres make the input change fastest.
            let time = self.duration * 0.5 * (1.0 - (0.5 * TAU * k as f64 / STEPS as f64).cos());
            let output = State::new(centre + self.speed * (time - 0.5 * self.duration), self.speed, 0.0);
            Ok(Knot { time, state: flank.invert(mechanism, output)? })
        });
        Ok(Layout { period, advance: TAU, parts: vec![Part::exact(knots.collect::<Result<_>>()?)] })
    }
}
