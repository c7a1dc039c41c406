//! Fits any few of the candidates to the residuals, from normal equations that are set up once.

use std::collections::BTreeSet;

use nalgebra::{DMatrix, DVector};

use super::causes::Doubt;
use super::noise::Noise;
use super::scene::{BACKLASH, Candidate, Effect, Scene};

/// Each number that a cause brings must lower the sum of squares by this many variances: four sigma.
const SIGNIFICANT: f64 = 16.0;

/// Causes that cancel each other by more than this factor are an accident of the fit.
const MOST_CANCELLING: f64 = 3.0;

const NEWTON_STEPS: usize = 4;

pub struct Problem<'a> {
    pub timing: &'a [Doubt],
    pub candidates: Vec<&'a Candidate>,
    /// For each candidate, the sensors in which it shows.
    pub shows_in: Vec<BTreeSet<usize>>,
    /// The variance of a weighted reading.
    pub variance: f64,
    /// The weighted products of all columns: the residual, the doubts, then those of each candidate.
    products: DMatrix<f64>,
    first_column: Vec<usize>,
    /// For each sensor, the sum of squares of the smallest effect that matters.
    floors: Vec<f64>,
}

/// Some candidates, fitted.
pub struct Model {
    pub chosen: Vec<usize>,
    /// One for each doubt, then the unknowns of each chosen candidate.
    pub sizes: DVector<f64>,
    /// What is left, with the price of the timing that was used.
    pub squares: f64,
    /// For each chosen candidate, the sum of squares of its effect.
    pub effects: Vec<f64>,
    /// Of `sizes`, without priors.
    normal: DMatrix<f64>,
}

impl<'a> Problem<'a> {
    pub fn new(scene: &Scene, timing: &'a [Doubt], candidates: Vec<&'a Candidate>, noise: &Noise) -> Self {
        let weights = scene.column(|reading| noise.weight(reading));
        let residual = scene.column(|reading| reading.judged.residual());
        let mut columns: Vec<_> = std::iter::once(&residual).chain(timing.iter().map(|doubt| &doubt.column)).collect();
        let (mut first_column, mut shows_in) = (Vec::new(), Vec::new());
        for candidate in &candidates {
            first_column.push(columns.len());
            columns.extend(candidate.columns());
            let shows = |sensor: &usize| {
                let mut values = scene.readings.iter().zip(columns[*first_column.last().unwrap_or(&0)]);
                values.any(|(reading, value)| reading.sensor == *sensor && *value != 0.0)
            };
            shows_in.push(scene.sensors.iter().copied().filter(shows).collect());
        }
        let weighted =
            DMatrix::from_fn(weights.len(), columns.len(), |row, column| weights[row] * columns[column][row]);
        let mut floors = vec![0.0; scene.rig.channels.len()];
        for (reading, weight) in scene.readings.iter().zip(&weights) {
            floors[reading.sensor] += (weight * noise.floor(reading.sensor)).powi(2);
        }
        let products = weighted.transpose() * weighted;
        Self { timing, candidates, shows_in, variance: noise.variance, products, first_column, floors }
    }

    /// By how much a candidate must lower the sum of squares.
    pub fn price(&self, index: usize) -> f64 {
        let floor = self.shows_in[index].iter().map(|sensor| self.floors[*sensor]).fold(0.0, f64::max);
        let numbers = (self.candidates[index].unknowns() + self.candidates[index].searched) as f64;
        0.5 * (1.0 + numbers) * floor + numbers * SIGNIFICANT * self.variance
    }

    pub fn score(&self, model: &Model) -> f64 {
        model.squares + model.chosen.iter().map(|index| self.price(*index)).sum::<f64>()
    }

    /// Using all of a sensor's doubt costs as much as naming a cause, so a delay is named only beyond it.
    fn prior(&self, doubt: &Doubt) -> f64 {
        (self.floors[doubt.sensor] + SIGNIFICANT * self.variance) / doubt.seconds.powi(2)
    }

    /// `None` if the sizes make no sense.
    pub fn fit(&self, chosen: &[usize]) -> Option<Model> {
        let is_same = |(a, b): (usize, &usize)| {
            chosen[..a].iter().any(|other| self.candidates[*other].is_same(self.candidates[*b]))
        };
        if chosen.iter().enumerate().any(is_same) {
            return None;
        }
        let own = |index: &usize| (self.first_column[*index]..).take(self.candidates[*index].columns().count());
        let columns: Vec<_> = (0..=self.timing.len()).chain(chosen.iter().flat_map(own)).collect();
        let products = DMatrix::from_fn(columns.len(), columns.len(), |a, b| self.products[(columns[a], columns[b])]);
        let unknowns = self.timing.len() + chosen.iter().map(|index| self.candidates[*index].unknowns()).sum::<usize>();
        let priors =
            DVector::from_fn(unknowns, |index, _| self.timing.get(index).map_or(0.0, |doubt| self.prior(doubt)));
        let curved = chosen.iter().any(|index| matches!(self.candidates[*index].effect, Effect::Curved(..)));
        let (mut sizes, mut normal) = (DVector::zeros(unknowns), DMatrix::zeros(0, 0));
        for _ in 0..if curved { NEWTON_STEPS } else { usize::from(unknowns > 0) } {
            let (mix, slopes) = self.mix(chosen, &sizes, columns.len());
            let across = slopes.tr_mul(&products);
            normal = &across * &slopes;
            let downhill = -(across * mix) - priors.component_mul(&sizes);
            sizes += regularised(&normal, &priors).cholesky()?.solve(&downhill);
        }
        let mix = self.mix(chosen, &sizes, columns.len()).0;
        let squares = mix.dot(&(&products * &mix)) + sizes.dot(&priors.component_mul(&sizes));
        let mut next = 1 + self.timing.len();
        let effect = |index: &usize| {
            let (start, count) = (next, own(index).count());
            next += count;
            let part = mix.rows(start, count);
            part.dot(&(products.view((start, start), (count, count)) * part))
        };
        let model =
            Model { chosen: chosen.to_vec(), effects: chosen.iter().map(effect).collect(), sizes, squares, normal };
        self.makes_sense(&model).then_some(model)
    }

    /// The factors of the columns that add up to what is left, and their derivatives by the sizes.
    fn mix(&self, chosen: &[usize], sizes: &DVector<f64>, columns: usize) -> (DVector<f64>, DMatrix<f64>) {
        let (mut mix, mut slopes) = (DVector::zeros(columns), DMatrix::zeros(columns, sizes.len()));
        mix[0] = 1.0;
        let terms = terms(self.timing.len(), chosen.iter().map(|index| self.candidates[*index]));
        for (column, (unknown, power)) in terms.into_iter().enumerate() {
            mix[1 + column] = -sizes[unknown].powi(power);
            slopes[(1 + column, unknown)] = -f64::from(power) * sizes[unknown].powi(power - 1);
        }
        (mix, slopes)
    }

    fn makes_sense(&self, model: &Model) -> bool {
        let sensible = |place: usize| {
            model.effects[place] <= MOST_CANCELLING.powi(2) * self.products[(0, 0)]
                && !(self.candidates[model.chosen[place]].positive && model.sizes[self.unknown(model, place)] < 0.0)
        };
        model.squares.is_finite() && (0..model.chosen.len()).all(sensible)
    }

    /// By how much the sum of squares rises without the model's candidate number `place`.
    pub fn explained_alone(&self, model: &Model, place: usize) -> f64 {
        self.fit(&model.changed(place, None)).map_or(model.effects[place], |rest| rest.squares - model.squares)
    }

    /// Where the sizes of the model's candidate number `place` begin.
    pub fn unknown(&self, model: &Model, place: usize) -> usize {
        self.timing.len() + model.chosen[..place].iter().map(|index| self.candidates[*index].unknowns()).sum::<usize>()
    }

    /// Of the sizes. A reading's instant is taken to lie anywhere within its doubt.
    pub fn covariance(&self, model: &Model) -> Option<DMatrix<f64>> {
        let prior = |doubt: &Doubt| 3.0 * self.variance / doubt.seconds.powi(2);
        let priors = DVector::from_fn(model.sizes.len(), |index, _| self.timing.get(index).map_or(0.0, prior));
        Some(regularised(&model.normal, &priors).cholesky()?.inverse() * self.variance)
    }
}

fn regularised(normal: &DMatrix<f64>, priors: &DVector<f64>) -> DMatrix<f64> {
    normal + DMatrix::from_diagonal(&(priors + normal.diagonal() * 1e-13))
}

/// For each column of the doubts and of `chosen`: which unknown it is multiplied by, and to what power.
fn terms<'a>(doubts: usize, chosen: impl Iterator<Item = &'a Candidate>) -> Vec<(usize, i32)> {
    let mut terms: Vec<_> = (0..doubts).map(|unknown| (unknown, 1)).collect();
    let mut unknown = doubts;
    for candidate in chosen {
        terms.push((unknown, 1));
        match candidate.effect {
            Effect::Linear(_) => {}
            Effect::Curved(..) => terms.push((unknown, 2)),
            Effect::Harmonic(..) | Effect::WithNuisance(..) => terms.push((unknown + 1, 1)),
        }
        unknown += candidate.unknowns();
    }
    terms
}

impl Model {
    /// The chosen candidates, with the one at `place` dropped or replaced.
    pub fn changed(&self, place: usize, new: Option<usize>) -> Vec<usize> {
        let mut chosen = self.chosen.clone();
        chosen.splice(place..=place, new);
        chosen
    }

    /// Each residual less its timing, and less the effects of the chosen candidates that `counts` accepts.
    pub fn left(
        &self,
        scene: &Scene,
        timing: &[Doubt],
        candidates: &[&Candidate],
        counts: impl Fn(&Candidate) -> bool,
    ) -> Vec<f64> {
        let chosen = self.chosen.iter().map(|index| candidates[*index]);
        let of_causes = chosen.clone().flat_map(|cause| cause.columns().zip(std::iter::repeat(counts(cause))));
        let columns = timing.iter().map(|doubt| (&doubt.column, true)).chain(of_causes);
        let mut left = scene.column(|reading| reading.judged.residual());
        for ((column, _), (unknown, power)) in
            columns.zip(terms(timing.len(), chosen)).filter(|((_, counts), _)| *counts)
        {
            let factor = self.sizes[unknown].powi(power);
            left.iter_mut().zip(column).for_each(|(left, value)| *left -= factor * value);
        }
        left
    }

    /// Shows the causes that search for their shape what the others do not explain.
    pub fn leave_rest(&self, scene: &mut Scene, timing: &[Doubt], candidates: &[&Candidate]) {
        let rest = self.left(scene, timing, candidates, |cause| cause.searched == 0 || cause.cause == BACKLASH);
        let with_play = self.left(scene, timing, candidates, |cause| cause.searched == 0 && cause.cause != BACKLASH);
        for ((reading, rest), with_play) in scene.readings.iter_mut().zip(rest).zip(with_play) {
            reading.rest = rest;
            reading.play = with_play - rest;
        }
    }
}
