//! Crank-rockers through precision points, from Freudenstein's equation.
//!
//! With the frame as the unit, `cos ψ / crank − cos φ / rocker + k = cos(ψ − φ)`. That is linear in three unknowns
//! once both start angles are known. Four conditions leave the crank's start angle free, three leave both, five none.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI, TAU};

use nalgebra::{Matrix3, Matrix4, Matrix5, Vector3, Vector5};

use super::search::highest;
use super::target::Wanted;
use crate::mechanism::linkage::track::{Plane, cross, direction, unit};
use crate::mechanism::linkage::{Branch, FourBar};
use crate::numeric::scalar::root;

/// How well, in radians, a solution must meet the equation.
const EXACT: f64 = 1e-7;
/// A link this many times as long or as short as the frame comes from rounding in equations that have no solution.
const DEGENERATE: f64 = 1e4;

#[derive(Debug, Clone)]
pub struct Task {
    /// With three to five conditions in all.
    pub points: Vec<Wanted>,
    pub frame: f64,
    pub max_crank: f64,
    /// Of the longest link to the shortest.
    pub max_ratio: f64,
}

/// Why a linkage that meets the equation is of no use, from the least serious to the most.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Defect {
    /// The crank exceeds its limit by this factor.
    Crank(f64),
    Ratio(f64),
    /// The rocker gets to a point's angle only if whole turns are ignored.
    Order,
    /// It would have to be taken apart between two of the points.
    Branch,
    NoCrankRocker,
}

#[derive(Debug, Clone, Copy)]
pub struct Candidate {
    pub four_bar: FourBar,
    /// The crank's angle where the table's input is zero.
    pub start: f64,
    /// The rocker's angle where the table's output is zero.
    pub output_start: f64,
    pub defect: Option<Defect>,
}

impl Candidate {
    /// The least transmission angle if there is no defect, and else below zero.
    fn score(&self) -> f64 {
        match self.defect {
            None => self.four_bar.least_transmission_angle().unwrap_or(0.0),
            Some(Defect::Crank(excess) | Defect::Ratio(excess)) => 1.0 / excess - 1.0,
            Some(Defect::Order) => -1.0,
            Some(Defect::Branch) => -3.0 + self.four_bar.least_transmission_angle().unwrap_or(0.0),
            Some(Defect::NoCrankRocker) => {
                let [frame, crank, coupler, rocker] = self.four_bar.lengths();
                let (sum, longest) = (frame + coupler + rocker, frame.max(coupler).max(rocker));
                -4.0 - (crank + 2.0 * longest - sum).abs() / frame.min(crank).min(coupler).min(rocker)
            }
        }
    }
}

fn score(candidate: Option<Candidate>) -> f64 {
    candidate.map_or(f64::NEG_INFINITY, |candidate| candidate.score())
}

fn best(candidates: impl IntoIterator<Item = Candidate>) -> Option<Candidate> {
    candidates.into_iter().max_by(|a, b| a.score().total_cmp(&b.score()))
}

pub fn conditions(points: &[Wanted]) -> usize {
    points.len() + points.iter().filter(|point| point.slope.is_some()).count()
}

impl Task {
    /// For each condition, the complex factors of `e^iψ₁ / crank`, `e^iφ₁ / rocker`, `k` and `e^i(ψ₁ − φ₁)`.
    /// The real parts of the four products sum to zero.
    fn factors(&self) -> impl Iterator<Item = [Plane; 4]> {
        self.points.iter().flat_map(|&Wanted { input, output, slope }| {
            let place = [unit(output), -unit(input), Plane::new(1.0, 0.0), -unit(output - input)];
            let derived = slope.map(|slope| {
                let rates = [slope, 1.0, 0.0, slope - 1.0];
                std::array::from_fn(|i| place[i] * Plane::new(0.0, rates[i]))
            });
            [place].into_iter().chain(derived)
        })
    }

    fn rows(&self, start: f64, output_start: f64) -> Vec<[f64; 4]> {
        let turns = [unit(output_start), unit(start), unit(0.0), unit(output_start - start)];
        self.factors().map(|factors| std::array::from_fn(|i| (factors[i] * turns[i]).re)).collect()
    }

    /// The linkage with these start angles, or with the rocker's half a turn on, if one meets every condition.
    fn solve(&self, start: f64, output_start: f64) -> Option<Candidate> {
        let rows = self.rows(start, output_start);
        // Of the conditions, the three that fix the unknowns best.
        let triples = (2..rows.len()).flat_map(|c| (1..c).flat_map(move |b| (0..b).map(move |a| [a, b, c])));
        let matrix = |chosen: [usize; 3]| Matrix3::from_fn(|row, column| rows[chosen[row]][column]);
        let size = |chosen: &[usize; 3]| matrix(*chosen).determinant().abs();
        let chosen = triples.max_by(|a, b| size(a).total_cmp(&size(b)))?;
        let k = matrix(chosen).try_inverse()? * Vector3::from(chosen.map(|row| -rows[row][3]));
        let met = rows.iter().all(|row| (row[0] * k[0] + row[1] * k[1] + row[2] * k[2] + row[3]).abs() < EXACT);
        let (crank, rocker) = (1.0 / k[0], 1.0 / k[1]);
        let coupler = (1.0 + crank * crank + rocker * rocker - 2.0 * crank * rocker * k[2]).sqrt();
        let output_start = output_start + if rocker < 0.0 { PI } else { 0.0 };
        let lengths = [1.0, crank, coupler, rocker.abs()];
        let is_linkage = lengths.iter().all(|length| (DEGENERATE.recip()..DEGENERATE).contains(length));
        (met && is_linkage).then(|| self.judge(lengths, start, output_start))
    }

    fn judge(&self, lengths: [f64; 4], start: f64, output_start: f64) -> Candidate {
        let [frame, crank, _, rocker] = lengths;
        let side = |point: &Wanted| {
            let to_pivot = Plane::new(frame, 0.0) - unit(start + point.input) * crank;
            Branch::of_sign(cross(to_pivot, unit(output_start + point.output) * rocker))
        };
        let four_bar = FourBar::of(lengths.map(|length| length * self.frame), side(&self.points[0]));
        let crank_excess = four_bar.crank / self.max_crank;
        let ratio_excess = lengths.into_iter().fold(0.0, f64::max) / crank / self.max_ratio;
        let defect = if four_bar.least_transmission_angle().is_none_or(|angle| angle < 1e-4) {
            Some(Defect::NoCrankRocker)
        } else if self.points.iter().any(|point| side(point) != four_bar.branch) {
            Some(Defect::Branch)
        } else if self.points.iter().any(|point| (point.output - self.points[0].output).abs() >= PI) {
            Some(Defect::Order)
        } else if crank_excess > ratio_excess.max(1.0) {
            Some(Defect::Crank(crank_excess))
        } else {
            (ratio_excess > 1.0).then_some(Defect::Ratio(ratio_excess))
        };
        Candidate { four_bar, start: start.rem_euclid(TAU), output_start: output_start.rem_euclid(TAU), defect }
    }

    /// The best linkage with this start angle. Five conditions have one at a few angles only.
    pub fn at(&self, start: f64) -> Option<Candidate> {
        if conditions(&self.points) == 3 {
            return self.solve(start, highest(|angle| score(self.solve(start, angle)), 0.0, PI, 180));
        }
        // The determinant of four conditions is a constant plus a wave in twice the rocker's start angle.
        let [level, diagonal, upright] = [0.0, FRAC_PI_4, FRAC_PI_2].map(|angle| {
            let rows = self.rows(start, angle);
            Matrix4::from_fn(|row, column| rows[row][column]).determinant()
        });
        let mean = level.midpoint(upright);
        let (cos, sin) = (level - mean, diagonal - mean);
        let (phase, spread) = (sin.atan2(cos), (-mean / cos.hypot(sin)).acos());
        best([phase - spread, phase + spread].into_iter().filter_map(|twice| self.solve(start, twice / 2.0)))
    }

    /// Every linkage through five conditions. Given the difference of the start angles, they are linear in five
    /// unknowns, which must in turn give that difference.
    pub fn isolated(&self) -> Vec<Candidate> {
        let factors: Vec<_> = self.factors().collect();
        let terms = |[a, b, k, _]: [Plane; 4]| [a.re, -a.im, b.re, -b.im, k.re];
        let matrix = Matrix5::from_fn(|row, column| terms(factors[row])[column]).full_piv_lu();
        let turns = |difference: f64| {
            let x = matrix.solve(&Vector5::from_fn(|row, _| -(factors[row][3] * unit(difference)).re))?;
            Some([Plane::new(x[0], x[1]), Plane::new(x[2], x[3])])
        };
        let mismatch = |angle: f64| turns(angle).map_or(f64::NAN, |[rocker, crank]| cross(crank * unit(angle), rocker));
        // The mismatch is a cubic in the cosine and sine, so four values fix it and a fine scan costs little.
        let wave = |order: f64| (0..4).map(|i| f64::from(i) * FRAC_PI_4).map(move |at| unit(order * at) * mismatch(at));
        let [first, third]: [Plane; 2] = [1.0, 3.0].map(|order| wave(order).sum());
        let cubic = |angle: f64| (first * unit(-angle) + third * unit(-3.0 * angle)).re;
        let steps = (0..20_000).map(|step| [step, step + 1].map(|step| PI * f64::from(step) / 2e4));
        let roots = steps.filter(|&[a, b]| cubic(a) * cubic(b) <= 0.0).filter_map(|[a, b]| root(mismatch, a, b));
        let starts = roots.filter_map(turns).map(|turns| turns.map(direction));
        starts.filter_map(|[rocker, crank]| self.solve(crank, rocker).or(self.solve(crank + PI, rocker))).collect()
    }

    /// The linkage with the best transmission angle or, failing any, the one nearest to being of use.
    pub fn best(&self) -> Option<Candidate> {
        match conditions(&self.points) {
            5 => best(self.isolated()),
            count => self.at(highest(|start| score(self.at(start)), 0.0, TAU, if count == 3 { 180 } else { 14_400 })),
        }
    }

    /// Where no four-bar meets all conditions: the best that leaves out as few as possible.
    pub fn nearest(&self) -> Option<Candidate> {
        let without = |row: usize| {
            let mut points = self.points.clone();
            if points[row].slope.take().is_none() {
                points.remove(row);
            }
            Self { points, ..*self }
        };
        let fewer: Vec<_> = (0..self.points.len()).filter(|_| conditions(&self.points) > 3).map(without).collect();
        best(fewer.iter().filter_map(Self::best)).or_else(|| best(fewer.iter().filter_map(Self::nearest)))
    }

    /// The linkages of use, at start angles `step` apart; for five conditions, all that there are.
    pub fn family(&self, step: f64) -> Vec<Candidate> {
        if conditions(&self.points) == 5 {
            return self.isolated();
        }
        let members = (0..(TAU / step - 1e-9).ceil() as usize).filter_map(|i| self.at(step * i as f64));
        members.filter(|member| member.defect.is_none()).collect()
    }
}
