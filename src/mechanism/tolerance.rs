//! How far the output moves when a dimension is off, and the band that manufacturing tolerances produce.

use std::sync::Arc;

use super::{Axes, Mechanism, Parameter};
use crate::error::{Error, Result};
use crate::units::Dim;

/// The change, in metres or radians, by which a sensitivity is taken.
const NUDGE: f64 = 1e-7;

/// The lengths and angles on which the geometry may depend, each with its place among the parameters.
pub fn dimensions(mechanism: &dyn Mechanism) -> Vec<(usize, Parameter)> {
    let geometric = |Parameter { key, dim, .. }: &Parameter| {
        [Dim::LENGTH, Dim::ANGLE].contains(dim)
            && !key.split('.').any(|step| step == "load")
            && !key.contains("centre.")
    };
    mechanism.parameters().into_iter().enumerate().filter(|(_, parameter)| geometric(parameter)).collect()
}

/// One dimension made too small and too large.
#[derive(Debug, Clone)]
pub struct Deviation {
    pub parameter: Parameter,
    /// The ± by which it is off.
    pub amount: f64,
    built: [Arc<dyn Mechanism>; 2],
}

impl Deviation {
    /// `index` counts the mechanism's parameters.
    pub fn new(mechanism: &dyn Mechanism, index: usize, amount: f64) -> Result<Self> {
        let parameters = mechanism.parameters();
        let parameter = parameters[index].clone();
        let build = |change: f64| {
            let mut values: Vec<f64> = parameters.iter().map(|parameter| parameter.value).collect();
            values[index] += change;
            let shown = parameter.dim.shown();
            let off = || format!("with `{}` off by {:+.4} {}", parameter.key, shown.of(change), shown.symbol);
            mechanism.varied(&values).map_err(|error| Error::input(error.message()).context(off()))
        };
        let built = [build(-amount)?, build(amount)?];
        Ok(Self { parameter, amount, built })
    }

    /// For the sensitivity to each of the mechanism's [`dimensions`].
    pub fn slight(mechanism: &dyn Mechanism) -> Vec<Self> {
        dimensions(mechanism).into_iter().filter_map(|(index, _)| Self::new(mechanism, index, NUDGE).ok()).collect()
    }

    fn outputs(&self, input: Axes) -> [Axes; 2] {
        [0, 1].map(|side| self.built[side].kinematics(input).output)
    }

    /// The change of each output per change of the dimension.
    pub fn sensitivity(&self, input: Axes) -> Axes {
        let [less, more] = self.outputs(input);
        (more - less) / (2.0 * self.amount)
    }
}

/// The tolerances to which a mechanism's parts are made. The default has none.
#[derive(Debug, Clone, Default)]
pub struct Tolerances(pub Vec<Deviation>);

impl Tolerances {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The ± of each output at this input if every dimension is off in its worst direction.
    /// `nominal` is the model's output there. Does not allocate.
    pub fn band(&self, input: Axes, nominal: Axes) -> Axes {
        self.shares(input, nominal).sum()
    }

    /// The same for errors that are independent: the root of the sum of the squares.
    pub fn likely_band(&self, input: Axes, nominal: Axes) -> Axes {
        self.shares(input, nominal).map(|share| share.component_mul(&share)).sum::<Axes>().map(f64::sqrt)
    }

    fn shares(&self, input: Axes, nominal: Axes) -> impl Iterator<Item = Axes> {
        self.0.iter().map(move |deviation| {
            let [less, more] = deviation.outputs(input).map(|output| (output - nominal).abs());
            less.sup(&more)
        })
    }
}
