//! Hain's stepwise construction. In each step the band swings about its last contact point, which gives the spring's
//! stretch, hence its force, hence the next lever arm; the next contact point is where the two band lines cross.

use super::Task;
use super::station::{Law, Line};
use crate::mechanism::band::Spring;
use crate::mechanism::band::end::Band;
use crate::mechanism::band::outline::Outline;
use crate::mechanism::linkage::track::{Plane, dot, unit};
use crate::numeric::spline::{Ends, Spline};

/// The first contact point is a guess, corrected from the next two this many times.
const CORRECTIONS: usize = 2;

/// The law of the smooth cam that has the lever arms of the construction.
pub fn law(task: &Task, spring: Spring, winding: f64, step: f64) -> Option<Law<'static>> {
    let (first, last) = task.curve.span();
    let inputs: Vec<_> = task.travel().steps((((last - first) / step).round() as usize).max(4)).collect();
    let mut guess = Plane::default();
    for _ in 0..CORRECTIONS {
        let (_, contacts) = construct(task, spring, winding, &inputs[..3], guess)?;
        guess = contacts[1] * 2.0 - contacts[2];
    }
    let rates = Spline::through(&inputs, &construct(task, spring, winding, &inputs, guess)?.0, Ends::Open)?;
    Some(Box::new(move |input| (rates.integral(input), rates.value(input))))
}

/// At each input: how fast the end moves, and the contact point. The first is the point of the band nearest to `guess`.
fn construct(
    task: &Task,
    spring: Spring,
    winding: f64,
    inputs: &[f64],
    guess: Plane,
) -> Option<(Vec<f64>, Vec<Plane>)> {
    let rate_at = |input: f64, moved: f64| task.curve.value(input) / spring.force(moved);
    let (mut moved, mut rates) = (0.0, vec![rate_at(inputs[0], 0.0)]);
    let mut line = Line::new(&task.end, winding, inputs[0], (moved, rates[0]));
    let mut contacts = vec![guess + unit(line.normal) * (line.lever - dot(guess, unit(line.normal)))];
    for (index, pair) in inputs.windows(2).enumerate() {
        let pivot = Outline::around([Some(contacts[index]).filter(|at| (at.re + at.im).is_finite())?]);
        let band = Band { outline: &pivot, winding, offset: 0.0 };
        moved = task.end.follow(band, pair[1], task.end.span(band, pair[0], moved)?.length, moved)?;
        rates.push(rate_at(pair[1], moved));
        let next = Line::new(&task.end, winding, pair[1], (moved, rates[index + 1]));
        contacts.push(line.crossing(next));
        line = next;
    }
    Some((rates, contacts))
}
