//! Says why measured and predicted differ: which known causes explain the residuals, how large they
//! are, and which of them the data cannot tell apart.
//!
//! Each cause proposes the residual that it would leave. The smallest set of them that explains the
//! readings of all sensors together is found by weighted least squares. A cause is named only if it
//! stands out of what that set leaves unexplained.

mod causes;
mod conclude;
mod found;
mod mistakes;
mod noise;
mod problem;
mod scene;
mod select;
mod structure;
#[cfg(test)]
mod tests;
mod waves;

use std::sync::{Arc, OnceLock};

use super::spread::Spread;
use crate::analysis::Setup;
use crate::mechanism::tolerance::Deviation;
pub use found::Found;
use noise::Noise;
use problem::Problem;
use scene::Scene;

#[derive(Clone)]
pub struct Diagnosis {
    rig: Arc<Setup>,
    /// Built when first needed: a healthy run never pays for them.
    deviations: Arc<OnceLock<Vec<Deviation>>>,
}

impl Diagnosis {
    pub fn new(rig: Arc<Setup>) -> Self {
        Self { rig, deviations: Arc::default() }
    }

    /// `spreads` go with the rig's channels. Without `timed`, their times give only their order.
    pub fn explain(&self, spreads: &[&Spread], timed: bool) -> Vec<Found> {
        let readings: Vec<_> = spreads.iter().map(|spread| spread.readings()).collect();
        let mistakes = mistakes::find(&self.rig, &readings, timed);
        if !mistakes.is_empty() {
            return mistakes;
        }
        let mut scene = Scene::new(&self.rig, &self.deviations, spreads, timed);
        let mut noise = Noise::guess(&scene);
        let timing = causes::timing_doubts(&scene);
        let timing_only = Problem::new(&scene, &timing, Vec::new(), &noise).fit(&[]);
        let Some(timing_only) = timing_only else { return Vec::new() };
        timing_only.leave_rest(&mut scene, &timing, &[]);
        if noise.hides(&scene) {
            return Vec::new();
        }
        let fixed = causes::propose(causes::FIXED, &scene);
        // The first rounds take every cause that helps, to learn how much noise is left.
        for round in 1..=MOST_ROUNDS {
            let searched = causes::propose(causes::SEARCHED, &scene);
            let problem = Problem::new(&scene, &timing, fixed.iter().chain(&searched).collect(), &noise);
            let Some(model) = select::best(&problem) else { break };
            // A shape that was searched for gets better with each round, as the other causes' sizes do.
            let has_searched = model.chosen.iter().any(|index| problem.candidates[*index].searched > 0);
            if round >= if has_searched { MOST_ROUNDS } else { ROUNDS } || model.chosen.is_empty() {
                return conclude::conclude(&scene, &problem, &noise, model);
            }
            let [left, untimed] =
                [true, false].map(|counts| model.left(&scene, &timing, &problem.candidates, |_| counts));
            noise = Noise::measure(&scene, &left, &untimed, model.sizes.len(), round + 1 >= ROUNDS);
            let candidates = problem.candidates;
            model.leave_rest(&mut scene, &timing, &candidates);
        }
        Vec::new()
    }
}

const ROUNDS: usize = 3;
const MOST_ROUNDS: usize = 6;
