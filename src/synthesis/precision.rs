//! Four-bars through precision points, from Freudenstein's equation.
//!
//! With the frame as the unit, `cos ψ / crank − cos φ / rocker + k = cos(ψ − φ)`. That is linear in three unknowns
//! once both start angles are known. Four conditions leave the crank's start angle free, three leave both, five none.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI, TAU};

use arrayvec::ArrayVec;
use nalgebra::{Matrix3, Matrix4, Matrix5, Vector3, Vector5};

use super::four_bar::{Lengths, Position, Rules, Types, link_ratio};
use super::search::peaks;
use super::target::{Wanted, span};
use crate::mechanism::linkage::track::{Plane, cross, direction, unit};
use crate::mechanism::linkage::{Branch, FourBar};
use crate::numeric::scalar::root;

/// How well, in radians, a solution must meet the equation.
const EXACT: f64 = 1e-7;
/// A link this many times as long or as short as the frame comes from rounding in equations that have no solution.
const DEGENERATE: f64 = 1e4;

/// How many peaks of a scan are refined, at most.
const PEAKS: usize = 6;

#[derive(Debug, Clone)]
pub struct Task {
    /// With three to five conditions in all.
    points: Vec<Wanted>,
    frame: f64,
    max_crank: f64,
    rules: Rules,
    /// See [`factors`].
    factors: Vec<[Plane; 4]>,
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
    /// The input cannot make its travel, or the linkage is of another type.
    Travel,
}

#[derive(Debug, Clone, Copy)]
pub struct Candidate {
    pub four_bar: FourBar,
    /// The crank's angle where the table's input is zero.
    pub start: f64,
    /// The rocker's angle where the table's output is zero.
    pub output_start: f64,
    /// See [`Rules::transmission`].
    pub transmission: f64,
    pub defect: Option<Defect>,
}

impl Candidate {
    /// The least transmission angle if there is no defect, and else below zero.
    fn score(&self) -> f64 {
        match self.defect {
            None => self.transmission,
            Some(Defect::Crank(excess) | Defect::Ratio(excess)) => 1.0 / excess - 1.0,
            Some(Defect::Order) => -1.0,
            Some(Defect::Branch) => -3.0 + self.transmission,
            Some(Defect::Travel) => -4.0 + self.transmission,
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

/// For each condition, the complex factors of `e^iψ₁ / crank`, `e^iφ₁ / rocker`, `k` and `e^i(ψ₁ − φ₁)`.
/// The real parts of the four products sum to zero.
fn factors(points: &[Wanted]) -> impl Iterator<Item = [Plane; 4]> {
    points.iter().flat_map(|&Wanted { input, output, slope }| {
        let place = [unit(output), -unit(input), Plane::new(1.0, 0.0), -unit(output - input)];
        let derived = slope.map(|slope| {
            let rates = [slope, 1.0, 0.0, slope - 1.0];
            std::array::from_fn(|i| place[i] * Plane::new(0.0, rates[i]))
        });
        [place].into_iter().chain(derived)
    })
}

/// The lengths, with the frame as the unit, that Freudenstein's three unknowns stand for, and the rocker's start.
pub fn linkage_of(unknowns: [f64; 3], output_start: f64) -> Option<(Lengths, f64)> {
    let (crank, rocker) = (1.0 / unknowns[0], 1.0 / unknowns[1]);
    let coupler = (1.0 + crank * crank + rocker * rocker - 2.0 * crank * rocker * unknowns[2]).sqrt();
    let lengths = [1.0, crank, coupler, rocker.abs()];
    let is_linkage = lengths.iter().all(|length| (DEGENERATE.recip()..DEGENERATE).contains(length));
    is_linkage.then_some((lengths, output_start + if rocker < 0.0 { PI } else { 0.0 }))
}

/// The branch in which a linkage stands with these angles of crank and rocker.
pub fn branch_at([frame, crank, ..]: Lengths, input: f64, output: f64) -> Branch {
    Branch::of_sign(cross(Plane::new(frame, 0.0) - unit(input) * crank, unit(output)))
}

impl Task {
    /// `points` hold three to five conditions in all.
    pub fn new(points: Vec<Wanted>, frame: f64, max_crank: f64, rules: Rules) -> Self {
        Self { factors: factors(&points).collect(), points, frame, max_crank, rules }
    }

    fn rows(&self, start: f64, output_start: f64) -> ArrayVec<[f64; 4], 5> {
        let (input, output) = (unit(start), unit(output_start));
        let between = output * input.conj();
        self.factors.iter().map(|[a, b, k, c]| [(a * output).re, (b * input).re, k.re, (c * between).re]).collect()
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
        let (lengths, output_start) = linkage_of(k.into(), output_start).filter(|_| met)?;
        Some(self.judge(lengths, start, output_start))
    }

    fn judge(&self, lengths: Lengths, start: f64, output_start: f64) -> Candidate {
        let side = |point: &Wanted| branch_at(lengths, start + point.input, output_start + point.output);
        let four_bar = FourBar::of(lengths.map(|length| length * self.frame), side(&self.points[0]));
        let transmission = self.rules.transmission(lengths, span(&self.points, start));
        let crank_excess = four_bar.crank / self.max_crank;
        let ratio_excess = link_ratio(lengths) / self.rules.max_ratio;
        let defect = if transmission < 1e-4 {
            Some(Defect::Travel)
        } else if self.points.iter().any(|point| side(point) != four_bar.branch) {
            Some(Defect::Branch)
        } else if !self.in_order(lengths, four_bar.branch, start) {
            Some(Defect::Order)
        } else if crank_excess > ratio_excess.max(1.0) {
            Some(Defect::Crank(crank_excess))
        } else {
            (ratio_excess > 1.0).then_some(Defect::Ratio(ratio_excess))
        };
        let [start, output_start] = [start, output_start].map(|angle| angle.rem_euclid(TAU));
        Candidate { four_bar, start, output_start, transmission, defect }
    }

    /// Whether the rocker turns from point to point as the table says, and not the other way round.
    fn in_order(&self, lengths: Lengths, branch: Branch, start: f64) -> bool {
        let mut offsets = self.points.iter().map(|point| {
            let input = start + point.input;
            Position::new(lengths, branch, input).output(lengths, input)[0] - point.output
        });
        offsets.next().is_some_and(|first| offsets.all(|offset| (offset - first).abs() < PI))
    }

    /// The best of `member` from zero to `end`. For a crank-rocker, the first peak that gives one is taken.
    fn search(
        &self,
        member: impl Fn(f64) -> Option<Candidate>,
        end: f64,
        steps: usize,
        most: usize,
    ) -> Option<Candidate> {
        let (mut found, scored) = (None, |angle| score(member(angle)));
        for peak in peaks(&scored, [0.0, end], steps).take(most) {
            found = best(member(peak.at).into_iter().chain(found));
            if peak.score > 0.0 && self.rules.types == Types::CrankRocker {
                break;
            }
        }
        found
    }

    /// The best linkage with this start angle. Five conditions have one at a few angles only.
    pub fn at(&self, start: f64) -> Option<Candidate> {
        if conditions(&self.points) == 3 {
            return self.search(|angle| self.solve(start, angle), PI, 180, 2);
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
        let factors = &self.factors;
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
            count => self.search(|start| self.at(start), TAU, if count == 3 { 180 } else { 14_400 }, PEAKS),
        }
    }

    /// Where no four-bar meets all conditions: the best that leaves out as few as possible.
    pub fn nearest(&self) -> Option<Candidate> {
        let without = |row: usize| {
            let mut points = self.points.clone();
            if points[row].slope.take().is_none() {
                points.remove(row);
            }
            Self::new(points, self.frame, self.max_crank, self.rules)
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
