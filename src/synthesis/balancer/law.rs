//! How far the band's end must move over the input.

use super::station::Law;
use super::{Task, hain};
use crate::mechanism::band::{Purpose, Spring};
use crate::numeric::chebyshev::chebyshev;
use crate::numeric::least_squares::LeastSquares;
use crate::numeric::marquardt;

const FITTED_STEPS: usize = 36;
/// Of [`Method::Series`].
pub const TERMS: usize = 9;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Method {
    /// The spring takes up the work of the torque.
    Exact,
    /// The travel is a polynomial of this degree, fitted to the torque.
    Polynomial(usize),
    /// Hain's construction, in steps of this angle.
    Hain(f64),
    /// The cam that leaves the least torque. It becomes a `Series` once it has been found.
    Fit,
    /// The travel is a Chebyshev series with these coefficients, from the first degree up.
    Series([f64; TERMS]),
}

pub fn of(task: &Task, winding: f64) -> Law<'_> {
    let Purpose::Balancer(spring) = task.purpose else {
        let (start, scale) = task.purpose.scale(&task.end);
        return Box::new(move |input| {
            let [output, slope, _] = task.curve.at(input);
            ((output - start) / scale, slope / scale)
        });
    };
    let approximate = match task.method {
        Method::Exact | Method::Fit => None,
        Method::Series(coefficients) => Some(series(task.curve.span(), coefficients)),
        Method::Polynomial(degree) => polynomial(task, spring, degree),
        Method::Hain(step) => hain::law(task, spring, winding, step),
    };
    // Where the others break down, the exact law shows at which angles and why.
    let usable = task.method == Method::Exact;
    approximate.unwrap_or_else(|| {
        Box::new(move |input| {
            let (moved, rate) = exact(task, spring, input);
            (moved, if usable { rate } else { f64::NAN })
        })
    })
}

pub fn exact(task: &Task, spring: Spring, input: f64) -> (f64, f64) {
    let (work, first_force) = (task.curve.integral(input), spring.force(0.0));
    let force = (first_force * first_force + 2.0 * spring.rate * work).sqrt();
    (2.0 * work / (force + first_force), task.curve.value(input) / force)
}

/// Each term of a series, less its value at the first angle, and its derivative by the input.
pub fn series_terms((first, last): (f64, f64), input: f64) -> impl Iterator<Item = (f64, f64)> {
    let per_radian = 2.0 / (last - first);
    let terms = chebyshev((input - first) * per_radian - 1.0).skip(1).zip([-1.0, 1.0].into_iter().cycle());
    terms.map(move |((value, slope), at_first)| (value - at_first, slope * per_radian))
}

fn series(span: (f64, f64), coefficients: [f64; TERMS]) -> Law<'static> {
    Box::new(move |input| {
        let terms = series_terms(span, input).zip(coefficients);
        terms.fold((0.0, 0.0), |(moved, rate), ((value, slope), size)| (moved + size * value, rate + size * slope))
    })
}

/// The constant term is the preload: left free, it makes the fit badly conditioned.
fn polynomial(task: &Task, spring: Spring, degree: usize) -> Option<Law<'static>> {
    let (first, last) = task.curve.span();
    let share = move |input: f64| (input - first) / (last - first);
    let evaluate = move |coefficients: &[f64], input: f64| {
        let horner =
            |(value, slope): (f64, f64), next: &f64| (value * share(input) + next, slope * share(input) + value);
        let (value, slope) = coefficients.iter().rev().chain(&[0.0]).fold((0.0, 0.0), horner);
        (value, slope / (last - first))
    };
    let torques: Vec<_> = task.travel().steps(FITTED_STEPS).map(|input| (input, task.curve.value(input))).collect();
    let mut start = LeastSquares::new(degree);
    for &(input, _) in &torques {
        let powers: Vec<_> = (1..=degree as i32).map(|power| share(input).powi(power)).collect();
        start.add(&powers, exact(task, spring, input).0);
    }
    let errors = |coefficients: &[f64]| {
        let error = |&(input, torque): &(f64, f64)| {
            let (moved, rate) = evaluate(coefficients, input);
            spring.force(moved) * rate - torque
        };
        Some(torques.iter().map(error).collect())
    };
    let scales = vec![task.end.anchor; degree];
    let coefficients = marquardt::minimise(errors, &start.solve()?.coefficients, &scales, 20)?;
    Some(Box::new(move |input| evaluate(&coefficients, input)))
}
