//! Finds the modes of a drive train one by one, each from the lines near it.
//!
//! Near a mode, `(x² + a₁x + a₀) · P = b(x) · Q`, with `x = jf/f₀` and a cubic `b`. For an anti-resonance `P` is the
//! torque and `Q` the speed, and for a resonance `P` is the acceleration and `Q` the torque.
//! The cubic takes up whatever is smooth, such as
//! the error of a torque that is sampled once in a cycle. The set point is the instrumental variable.

use std::f64::consts::TAU;

use super::spectra::Amplitudes;
use crate::analysis::measure::Estimate;
use crate::analysis::measure::response::Complex64;
use crate::mechanism::shaft::TwoMasses;
use crate::numeric::least_squares::LeastSquares;

/// The lines within a factor of a mode's frequency are fitted. A weak mode shows only with a small factor, and a damped one
/// with a large one.
const REACHES: [f64; 3] = [1.8, 1.3, 1.15];
/// The equations of the lines are summed in so many groups.
const GROUPS: usize = 16;
const FEWEST_LINES: usize = 8;
/// A mode counts if the doubt in its frequency, and its damping, are below these shares of the reach's logarithm.
const LARGEST_DOUBT: f64 = 0.07;
const LARGEST_DAMPING: f64 = 0.5;
/// Two fits within this factor have found the same mode.
const SAME: f64 = 1.12;
/// It must lie this factor inside the band.
const MARGIN: f64 = 1.1;
/// The shaft's mode swings the whole load. One with less than this share of the model's load, and of its rotor, is another.
const SLIGHT_SHARE: f64 = 0.15;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Antiresonance,
    Resonance,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Mode {
    /// The undamped one, in Hz.
    pub frequency: Estimate,
    pub damping: Estimate,
    /// Of an anti-resonance: the stiffness of the spring on which the load swings. Of a resonance: the inverse of the
    /// motor's inertia, less that of the whole train's.
    pub residue: f64,
}

impl Mode {
    /// The standard deviation of its frequency, as a share of that.
    pub fn doubt(&self) -> f64 {
        self.frequency.sd / self.frequency.value
    }

    /// Its pole and its zero all but cancel, which fits noise as well as it fits a small part that swings by itself.
    fn is_slight(&self, kind: Kind, model: TwoMasses) -> bool {
        let least = SLIGHT_SHARE * model.load.min(model.motor);
        match kind {
            Kind::Antiresonance => self.residue / (TAU * self.frequency.value).powi(2) < least,
            Kind::Resonance => self.residue * model.motor < least / (least + model.motor),
        }
    }
}

/// By rising frequency, from the first that can be the shaft's.
pub(super) fn find(spectra: &[Vec<Amplitudes>], kind: Kind, model: TwoMasses) -> Vec<Mode> {
    let Some([lowest, .., highest]) = spectra.first().map(Vec::as_slice) else { return Vec::new() };
    let inside = MARGIN * lowest.frequency..=highest.frequency / MARGIN;
    // The fit of a resonance can explain a rigid train by a pole and a zero that cancel, so it must be surer.
    let largest_doubt = if kind == Kind::Resonance { LARGEST_DOUBT / 2.0 } else { LARGEST_DOUBT };
    let mut found = Vec::new();
    for reach in REACHES {
        let near = |guess: f64| {
            fit(spectra, kind, guess, reach).filter(|mode| {
                (mode.frequency.value / guess).ln().abs() < reach.ln() / 3.0
                    && mode.doubt() < largest_doubt * reach.ln()
                    && (0.0..LARGEST_DAMPING * reach.ln()).contains(&mode.damping.value)
            })
        };
        // A true mode stays where it is when the lines around it are fitted anew.
        let settled = |guess| near(near(near(guess)?.frequency.value)?.frequency.value);
        let guesses = std::iter::successors(Some(*inside.start()), |guess| Some(reach.powf(0.3) * guess));
        found.extend(guesses.take_while(|guess| inside.contains(guess)).filter_map(settled));
    }
    found.retain(|mode| inside.contains(&mode.frequency.value));
    found.sort_by(|a, b| a.doubt().total_cmp(&b.doubt()));
    let mut modes: Vec<Mode> = Vec::new();
    for mode in found {
        let is_new = modes.iter().all(|known| (known.frequency.value / mode.frequency.value).ln().abs() > SAME.ln());
        modes.extend(is_new.then_some(mode));
    }
    modes.sort_by(|a, b| a.frequency.value.total_cmp(&b.frequency.value));
    modes.into_iter().skip_while(|mode| mode.is_slight(kind, model)).collect()
}

fn fit(spectra: &[Vec<Amplitudes>], kind: Kind, guess: f64, reach: f64) -> Option<Mode> {
    let [first, end] =
        [guess / reach, guess * reach].map(|edge| spectra[0].partition_point(|line| line.frequency < edge));
    let count = Some(end - first).filter(|count| *count >= FEWEST_LINES)?;
    let (mut problem, groups) = (LeastSquares::new(6), GROUPS.min(count));
    for group in 0..groups {
        let (mut terms, mut power) = ([Complex64::default(); 7], 0.0);
        let lines = first + group * count / groups..first + (group + 1) * count / groups;
        for line in spectra.iter().flat_map(|period| &period[lines.clone()]) {
            let x = Complex64::new(0.0, line.frequency / guess);
            let (p, q) =
                if kind == Kind::Antiresonance { (line.torque, line.speed) } else { (x * line.speed, line.torque) };
            for (sum, term) in terms.iter_mut().zip([-x * p, -p, q, x * q, x * x * q, x * x * x * q, x * x * p]) {
                *sum += line.set_speed.conj() * term;
            }
            power += line.set_speed.norm_sqr();
        }
        for row in [terms.map(|term| term.re / power.sqrt()), terms.map(|term| term.im / power.sqrt())] {
            problem.add(&row[..6], row[6]);
        }
    }
    let fit = problem.solve().filter(|fit| fit.undetermined.is_empty())?;
    let (root, cubic) = (fit.coefficients[1].sqrt(), &fit.coefficients[2..]);
    let damping = Estimate { value: fit.coefficients[0] / (2.0 * root), sd: fit.sd(0) / (2.0 * root) };
    let pole = root * Complex64::new(-damping.value, (1.0 - damping.value.powi(2)).sqrt());
    let numerator = cubic.iter().rev().fold(Complex64::default(), |sum, coefficient| sum * pole + coefficient);
    let frequency = Estimate { value: guess * root, sd: guess * fit.sd(1) / (2.0 * root) };
    let residue = TAU * guess * numerator.norm() / if kind == Kind::Antiresonance { root } else { root * root };
    Some(Mode { frequency, damping, residue })
}
