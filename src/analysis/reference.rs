//! What a comparison may put beside the bare model, each only when the user asks for it.

use std::sync::Arc;

use super::baseline::Baseline;
use super::line::Lines;
use crate::mechanism::Axes;

#[derive(Debug, Clone, Default)]
pub struct Reference {
    /// Added to the measured inputs.
    pub zero: Axes,
    /// For each sensor: it is expected to read `offset + (1 + gain)·prediction`.
    pub lines: Lines,
    /// An earlier run, whose residual at each angle is expected again.
    pub baseline: Option<Arc<Baseline>>,
}
