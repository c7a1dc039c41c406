//! Stands still.

use super::{SetpointSource, SourceInputs};
use crate::control::setup::Setup;
use crate::mechanism::Axes;
use crate::mechanism::machine::Motion;
use crate::signal::fault::Fault;

pub struct Hold(pub Axes);

impl SetpointSource for Hold {
    fn step(&mut self, _inputs: &SourceInputs, _setup: &Setup) -> Result<(), Fault> {
        Ok(())
    }

    fn at(&self, _ahead: f64) -> Motion {
        Motion { position: self.0, ..Motion::default() }
    }

    fn stop(&mut self, _setup: &Setup) -> f64 {
        0.0
    }

    fn is_at_rest(&self) -> bool {
        true
    }
}
