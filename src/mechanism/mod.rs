//! Geometry to transfer functions, reduced inertia and static torque. Knows no time, device or file.

mod axis;
pub mod band;
pub mod belt;
pub mod cam;
pub mod cross_slide;
mod dual;
pub mod dwell;
pub mod elastic;
pub mod element;
mod energy;
pub mod figures;
pub mod forces;
mod inverse;
pub mod linkage;
pub mod load_law;
pub mod load_motor;
mod loaded;
pub mod machine;
pub mod motor_curve;
mod nested;
pub mod overrun;
pub mod pregear;
pub mod shaft;
pub mod shape;
pub mod tabulated;
pub mod tolerance;
pub mod track;
pub mod transmission;
pub mod workspace;

use std::f64::consts::TAU;
use std::sync::Arc;

use nalgebra::{Matrix2, Vector2};

use crate::error::Result;
pub use crate::signal::sample::MAX_AXES;
use crate::text::ShortString;
use crate::units::{Dim, Shown};
use shape::Shape;

/// One value for each input or output. The second is zero on a mechanism that has only one.
pub type Axes = Vector2<f64>;

/// An input. Every input is an angle.
#[derive(Debug, Clone, PartialEq)]
pub struct Input {
    pub name: String,
    pub travel: Travel,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Travel {
    /// It turns without end, and each turn repeats the last.
    Endless,
    /// The model holds between these angles only.
    Between(f64, f64),
}

impl Travel {
    /// The first and last angle; one turn from zero if there are none.
    #[inline]
    pub fn span(self) -> (f64, f64) {
        match self {
            Self::Endless => (0.0, TAU),
            Self::Between(start, end) => (start, end),
        }
    }

    /// `count` even steps over the span, which makes `count + 1` angles.
    pub fn steps(self, count: usize) -> impl Iterator<Item = f64> + Clone {
        let (start, end) = self.span();
        (0..=count)
            .map(move |step| if step == count { end } else { start + (end - start) * step as f64 / count as f64 })
    }

    /// The angle within the span that stands for `angle`.
    pub fn fold(self, angle: f64) -> f64 {
        match self {
            // A hair short of a full turn is the rounding error of zero.
            Self::Endless => Some(angle.rem_euclid(TAU)).filter(|folded| TAU - folded > 1e-9).unwrap_or(0.0),
            Self::Between(start, end) => angle.clamp(start, end),
        }
    }
}

#[derive(Debug, Clone, PartialEq)]
pub struct Output {
    pub name: String,
    /// A length or an angle.
    pub dim: Dim,
}

/// A value with its first and second derivative by the input.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Transfer {
    pub value: f64,
    pub first: f64,
    pub second: f64,
}

/// The outputs and their derivatives. NaN where the mechanism cannot be assembled.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Kinematics {
    pub output: Axes,
    /// Row: output. Column: input.
    pub jacobian: Matrix2<f64>,
    /// The second derivatives of each output.
    pub hessian: [Matrix2<f64>; MAX_AXES],
}

impl From<Transfer> for Kinematics {
    fn from(transfer: Transfer) -> Self {
        Self {
            output: Axes::new(transfer.value, 0.0),
            jacobian: first_only(transfer.first),
            hessian: [first_only(transfer.second), Matrix2::zeros()],
        }
    }
}

/// The terms of the equation of motion of a mechanism with one input, at that input.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Load {
    pub inertia: f64,
    pub inertia_slope: f64,
    /// The torque that holds the mechanism still: gravity, springs and process forces.
    pub static_torque: f64,
    /// Friction is `coulomb·sign(speed) + viscous·speed`.
    pub coulomb: f64,
    pub viscous: f64,
}

/// [`Load`] for any number of inputs.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Dynamics {
    pub inertia: Matrix2<f64>,
    /// The derivative of `inertia` by each input.
    pub inertia_slope: [Matrix2<f64>; MAX_AXES],
    pub static_torque: Axes,
    pub coulomb: Axes,
    pub viscous: Axes,
}

impl Dynamics {
    /// The centrifugal and Coriolis torque; ½·J'·φ̇² for one input.
    pub fn speed_torque(&self, speed: Axes) -> Axes {
        let [by_first, by_second] = self.inertia_slope.map(|slope| slope * speed);
        by_first * speed[0] + by_second * speed[1] - 0.5 * Axes::new(speed.dot(&by_first), speed.dot(&by_second))
    }

    /// The terms of the first input.
    pub fn load(&self) -> Load {
        self.load_of(0)
    }

    /// The terms of one input while any other stands still.
    pub fn load_of(&self, axis: usize) -> Load {
        Load {
            inertia: self.inertia[(axis, axis)],
            inertia_slope: self.inertia_slope[axis][(axis, axis)],
            static_torque: self.static_torque[axis],
            coulomb: self.coulomb[axis],
            viscous: self.viscous[axis],
        }
    }
}

impl From<Load> for Dynamics {
    fn from(load: Load) -> Self {
        Self {
            inertia: first_only(load.inertia),
            inertia_slope: [first_only(load.inertia_slope), Matrix2::zeros()],
            static_torque: Axes::new(load.static_torque, 0.0),
            coulomb: Axes::new(load.coulomb, 0.0),
            viscous: Axes::new(load.viscous, 0.0),
        }
    }
}

fn first_only(value: f64) -> Matrix2<f64> {
    Matrix2::new(value, 0.0, 0.0, 0.0)
}

/// A size or mass that can be varied, for diagnosis, tolerancing, identification and optimisation.
#[derive(Debug, Clone, PartialEq)]
pub struct Parameter {
    /// Its key below `[mechanism]`, as `--set` spells it: `crank`, `rocker_pivot.1`.
    pub key: String,
    pub dim: Dim,
    pub value: f64,
}

/// A rigid mechanism. `kinematics` and `dynamics` run in the control cycle, so they must not allocate.
pub trait Mechanism: std::fmt::Debug + Send + Sync {
    fn inputs(&self) -> &[Input];

    fn outputs(&self) -> &[Output];

    /// An angular output is continuous over the input: it is never wrapped.
    fn kinematics(&self, input: Axes) -> Kinematics;

    /// Without motors.
    fn dynamics(&self, input: Axes) -> Dynamics;

    /// The mechanism drawn in this position.
    fn sketch(&self, input: Axes) -> Vec<Shape>;

    fn parameters(&self) -> Vec<Parameter>;

    /// The same mechanism with other `values`, in the order of `parameters`. The zero of each output
    /// stays where it is in the frame, as that of a sensor would.
    fn varied(&self, values: &[f64]) -> Result<Arc<dyn Mechanism>>;

    /// The worst transmission angle in this position, folded into 0..90°, if the mechanism has one.
    fn transmission_angle(&self, _input: Axes) -> Option<f64> {
        None
    }

    /// The forces in the joints and on the frame, if the parts are known. It allocates.
    fn forces(&self, _motion: &machine::Motion) -> Option<forces::Forces> {
        None
    }

    /// The force between a cam and a follower that only a spring holds on it. Below zero the follower lifts off.
    fn contact_force(&self, _motion: &machine::Motion) -> Option<f64> {
        None
    }

    /// With two inputs: a position far from any singular one, on the branch that paths take.
    fn home(&self) -> Axes {
        Axes::zeros()
    }

    /// With two inputs: whether a whole turn of both together leaves it as it was, so that they may go on without end.
    fn turns_as_a_whole(&self) -> bool {
        false
    }

    /// With two inputs: those that give `output`, on the branch of `near`.
    fn inverse(&self, output: Axes, near: Axes) -> Option<Axes> {
        inverse::search(|input| self.kinematics(input), output, near)
    }

    /// Why the mechanism must not take this position, such as the end of a slide. Does not allocate.
    fn obstacle(&self, _input: Axes) -> Option<ShortString> {
        None
    }

    /// The closed line of singular positions that bounds the two outputs, where it is known in closed form.
    fn workspace(&self) -> Vec<Axes> {
        Vec::new()
    }

    fn belt(&self) -> Option<&dyn belt::BeltDrive> {
        None
    }

    /// The first output over the first input.
    fn transfer(&self, input: f64) -> Transfer {
        let Kinematics { output, jacobian, hessian } = self.kinematics(Axes::new(input, 0.0));
        Transfer { value: output[0], first: jacobian[0], second: hessian[0][0] }
    }

    /// Whether a spring is meant to cancel the static torque, so that the mechanism stays put at every angle.
    fn is_balanced(&self) -> bool {
        false
    }

    /// Of a linear axis: the metres that the output moves for each radian of the input.
    fn lead(&self) -> Option<f64> {
        None
    }

    /// The unit in which users read the place of an input: mm on a linear axis, and otherwise degrees.
    fn input_unit(&self) -> Shown {
        Shown::of_input(self.lead())
    }

    /// Whether it looks the same after each turn of an endless input, so that a motion may start in any turn.
    fn repeats_each_turn(&self) -> bool {
        true
    }

    /// The share of the input's power that reaches a load on the output.
    fn efficiency(&self) -> f64 {
        1.0
    }

    /// What the user should know about how the model was made from its data.
    fn remarks(&self) -> Vec<String> {
        Vec::new()
    }

    /// The mechanism that this one drives or balances.
    fn inner(&self) -> Option<&Arc<dyn Mechanism>> {
        None
    }

    fn as_cam(&self) -> Option<&cam::DiscCam> {
        None
    }

    fn as_linkage(&self) -> Option<&linkage::Linkage> {
        None
    }
}
