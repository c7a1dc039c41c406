//! Comparing the passes of a calibration at equal references: at shared levels, or between the points of a sweep.

use super::points::{Direction, Grouped, Point, mean};
use crate::numeric::statistics::extent;

/// No value is taken from between two points that lie farther apart than this share of the span.
const WIDEST_GAP: f64 = 0.25;
/// More levels than these, or more points between them, come from a continuous sweep.
const MOST_LEVELS: usize = 200;
const MOST_POINTS: usize = 50;

/// How far the readings lie from a curve at one reference, on the way up and on the way down.
#[derive(Debug, Clone, Copy)]
pub struct BothWays {
    pub reference: f64,
    pub up: f64,
    pub down: f64,
}

/// In the order of the reference.
pub struct Loop {
    places: Vec<BothWays>,
    /// The two ways share too few levels, so each point down is held against its neighbours up.
    pub is_interpolated: bool,
}

/// A pass or several, by reference, with each point's `deviation`.
struct Branch {
    points: Vec<[f64; 2]>,
    widest_gap: f64,
}

impl Branch {
    fn of<'a>(points: impl Iterator<Item = &'a Point>, deviation: &impl Fn(&Point) -> f64, span: f64) -> Self {
        let mut points: Vec<_> = points.map(|point| [point.reference, deviation(point)]).collect();
        points.sort_by(|a, b| a[0].total_cmp(&b[0]));
        Self { points, widest_gap: WIDEST_GAP * span }
    }

    /// The deviation, and its variance for a scatter of one.
    fn at(&self, reference: f64) -> Option<(f64, f64)> {
        let next = self.points.partition_point(|point| point[0] < reference);
        let after = *self.points.get(next)?;
        if after[0] == reference {
            return Some((after[1], 1.0));
        }
        let before = self.points[next.checked_sub(1)?];
        let share = (reference - before[0]) / (after[0] - before[0]);
        (after[0] - before[0] <= self.widest_gap)
            .then(|| (before[1] + share * (after[1] - before[1]), share.powi(2) + (1.0 - share).powi(2)))
    }
}

fn going(points: &[Point], direction: Direction) -> impl Iterator<Item = &Point> {
    points.iter().filter(move |point| point.direction == Some(direction))
}

impl Loop {
    /// `None` unless both ways were taken well within the span: at its ends every loop closes.
    pub fn of(points: &[Point], deviation: impl Fn(&Point) -> f64) -> Option<Self> {
        let [low, high] = extent(points.iter().map(|point| point.reference));
        let shared = at_shared_levels(points, &deviation);
        let up = Branch::of(going(points, Direction::Up), &deviation, high - low);
        let mut down: Vec<_> = going(points, Direction::Down).collect();
        down.sort_by(|a, b| a.reference.total_cmp(&b.reference));
        let levels_down = Grouped::by(down.iter().copied(), |point| point.level).len();
        let is_interpolated = 2 * shared.len() < levels_down;
        let beside_up = |point: &&Point| {
            Some(BothWays { reference: point.reference, up: up.at(point.reference)?.0, down: deviation(point) })
        };
        let places = if is_interpolated { down.iter().filter_map(beside_up).collect() } else { shared };
        let is_inside = |place: &BothWays| (place.reference - low.midpoint(high)).abs() <= 0.35 * (high - low);
        places.iter().any(is_inside).then_some(Self { places, is_interpolated })
    }

    /// Of a continuous sweep, the means of so many `parts`, so that noise does not pass for the largest difference.
    pub fn places(&self, parts: usize) -> Vec<BothWays> {
        if self.places.len() <= if self.is_interpolated { MOST_POINTS } else { MOST_LEVELS } {
            return self.places.clone();
        }
        let (count, parts) = (self.places.len(), parts.min(self.places.len()));
        let averaged = |part: usize| {
            let part = &self.places[part * count / parts..(part + 1) * count / parts];
            let mean = |of: fn(&BothWays) -> f64| part.iter().map(of).sum::<f64>() / part.len() as f64;
            BothWays { reference: mean(|it| it.reference), up: mean(|it| it.up), down: mean(|it| it.down) }
        };
        (0..parts).map(averaged).collect()
    }

    pub fn span(&self) -> f64 {
        let [low, high] = extent(self.places.iter().map(|place| place.reference));
        high - low
    }
}

fn at_shared_levels(points: &[Point], deviation: &impl Fn(&Point) -> f64) -> Vec<BothWays> {
    let both_ways = |level: &[&Point]| {
        let [up, down] = [Direction::Up, Direction::Down].map(|direction| {
            let reached: Vec<_> = level.iter().copied().filter(|point| point.direction == Some(direction)).collect();
            (!reached.is_empty()).then(|| mean(&reached, deviation))
        });
        Some(BothWays { reference: mean(level, |point| point.reference), up: up?, down: down? })
    };
    Grouped::by(points, |point| point.level).iter().filter_map(both_ways).collect()
}

/// The scatter between each pass and the last one in its direction. `None` unless a tenth of the points has such a pass.
pub fn scatter_between_passes(points: &[Point], deviation: impl Fn(&Point) -> f64) -> Option<f64> {
    let [low, high] = extent(points.iter().map(|point| point.reference));
    let goes_on = |a: &Point, b: &Point| {
        let sign = if a.direction == Some(Direction::Down) { -1.0 } else { 1.0 };
        a.direction == b.direction && sign * (b.reference - a.reference) > -WIDEST_GAP * (high - low)
    };
    let (mut earlier, mut count, mut squares): ([Option<Branch>; 2], usize, f64) = ([None, None], 0, 0.0);
    for pass in points.chunk_by(goes_on) {
        let Some(direction) = pass[0].direction else { continue };
        let before = earlier[direction as usize].replace(Branch::of(pass.iter(), &deviation, high - low));
        for point in pass {
            if let Some((then, variance)) = before.as_ref().and_then(|before| before.at(point.reference)) {
                count += 1;
                squares += (deviation(point) - then).powi(2) / (1.0 + variance);
            }
        }
    }
    (count >= 3 && 10 * count >= points.len()).then(|| (squares / count as f64).sqrt())
}
