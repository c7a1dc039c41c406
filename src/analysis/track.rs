//! Where an input was while a reading was taken, from the input's own samples.

use crate::signal::sample::Window;

/// A reading that arrives more than this many input samples late may not be judged.
const HISTORY: usize = 2048;

/// Steps that differ by less than this factor count as punctual.
const EVEN: f64 = 1.6;

/// How much a cubic through four even points can amplify errors in them.
const CUBIC_GAIN: f64 = 1.25;

#[derive(Debug, Clone, Copy)]
struct Point {
    window: Window,
    position: f64,
    torque: Option<f64>,
    /// From the point before.
    slope: f64,
}

impl Point {
    fn time(&self) -> f64 {
        0.5 * (self.window.from + self.window.to)
    }

    fn slope_to(&self, later: &Point) -> f64 {
        let step = later.time() - self.time();
        if step > 0.0 { (later.position - self.position) / step } else { 0.0 }
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Estimate {
    /// At the middle of the reading's window.
    pub position: f64,
    pub speed: f64,
    /// Rough: from three or four samples, and zero across a gap.
    pub acceleration: f64,
    /// That of the nearest sample.
    pub torque: Option<f64>,
    /// How far below (negative) and above `position` the input may have been.
    pub reach: (f64, f64),
    /// How many seconds the reading's instant may be off against the input's. Infinite across a gap.
    pub doubt: f64,
}

#[derive(Debug, Clone, Default)]
pub struct Track {
    points: Vec<Point>,
}

impl Track {
    #[inline]
    pub fn push(&mut self, window: Window, position: f64, torque: Option<f64>) {
        if self.points.len() == 2 * HISTORY {
            self.points.drain(..HISTORY);
        }
        let point = Point { window, position, torque, slope: 0.0 };
        self.points.push(Point { slope: self.points.last().map_or(0.0, |last| last.slope_to(&point)), ..point });
    }

    pub fn clear(&mut self) {
        self.points.clear();
    }

    pub fn latest(&self) -> Option<f64> {
        self.points.last().map(|point| point.position)
    }

    /// Whether later samples can no longer change the estimate for `window`.
    pub fn has_passed(&self, window: &Window) -> bool {
        matches!(&self.points[..], [.., earlier, _] if earlier.window.from >= window.to)
    }

    /// `None` unless the input was sampled at that instant, or both before and after it.
    #[inline(always)]
    pub fn at(&self, window: &Window) -> Option<Estimate> {
        let started = self.last_begun_by(window.from)?;
        let own = &self.points[started].window;
        let instant = |window: &Window| window.latched || window.from == window.to;
        if own.from == window.from && instant(own) && instant(window) {
            return Some(self.shared(started));
        }
        self.interpolated(window, started)
    }

    /// Inlined, the loop would carry along every address that its caller works out from the result.
    #[inline(never)]
    fn last_begun_by(&self, time: f64) -> Option<usize> {
        self.points.iter().rposition(|point| point.window.from <= time)
    }

    /// `started` is the last sample that began before the window.
    fn interpolated(&self, window: &Window, started: usize) -> Option<Estimate> {
        let before = self.points[..=started].iter().rposition(|point| point.window.to <= window.from)?;
        let after = before + 1 + self.points[before + 1..].iter().position(|point| point.window.from >= window.to)?;
        let estimate = self.smooth(window, before, after).unwrap_or_else(|| self.between(window, before, after));
        let distance = |point: &Point| (2.0 * point.time() - window.from - window.to).abs();
        let nearest = self.points[before..=after].iter().min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        Some(Estimate { torque: nearest.torque, ..estimate })
    }

    #[inline(always)]
    fn shared(&self, index: usize) -> Estimate {
        let (earlier, point) = (&self.points[index.saturating_sub(1)], &self.points[index]);
        let later = self.points.get(index + 1).unwrap_or(point);
        let (before, after) = (point.time() - earlier.time(), later.time() - point.time());
        let even = before.max(after) < EVEN * before.min(after);
        let change = if even { (later.slope - point.slope) / (before + after) } else { 0.0 };
        let Point { position, torque, .. } = *point;
        Estimate { position, speed: earlier.slope_to(later), acceleration: 2.0 * change, torque, ..Estimate::default() }
    }

    /// Through cubics, if the samples around the window came evenly.
    fn smooth(&self, window: &Window, before: usize, after: usize) -> Option<Estimate> {
        let (first, last) = (before.checked_sub(1)?, after + 1);
        self.points.get(last)?;
        let (mut shortest, mut longest, mut widest) = (f64::INFINITY, 0.0f64, 0.0f64);
        for index in first..=last {
            let point = &self.points[index];
            widest = widest.max(point.window.to - point.window.from);
            if index > first {
                let step = point.time() - self.points[index - 1].time();
                (shortest, longest) = (shortest.min(step), longest.max(step));
            }
        }
        if longest >= EVEN * shortest || widest > EVEN * shortest {
            return None;
        }
        let (middle, doubt) = (0.5 * (window.from + window.to), 0.5 * (window.to - window.from + CUBIC_GAIN * widest));
        let (mut low, mut high) = (f64::INFINITY, f64::NEG_INFINITY);
        let mut at_middle = None;
        for index in before..after {
            let (start, end) = (self.points[index].time(), self.points[index + 1].time());
            let cubic = Cubic::through([index - 1, index, index + 1, index + 2].map(|at| self.points[at]));
            if (start..=end).contains(&middle) {
                at_middle = Some((cubic.at(middle), cubic.acceleration));
            }
            let (from, to) = (start.max(middle - doubt), end.min(middle + doubt));
            if from <= to {
                for time in [from, 0.5 * (from + to), to] {
                    let position = cubic.at(time).0;
                    (low, high) = (low.min(position - cubic.error), high.max(position + cubic.error));
                }
            }
        }
        let ((position, speed), acceleration) = at_middle?;
        let reach = ((low - position).min(0.0), (high - position).max(0.0));
        Some(Estimate { position, speed, acceleration, torque: None, reach, doubt })
    }

    /// Across a gap or late windows, we know only that the input lay between its neighbours.
    fn between(&self, window: &Window, before: usize, after: usize) -> Estimate {
        let middle = 0.5 * (window.from + window.to);
        let index = (before..after).rfind(|index| self.points[*index].time() <= middle).unwrap_or(before);
        let speed = self.points[index + 1].slope;
        let position = self.points[index].position + speed * (middle - self.points[index].time());
        let (low, high) = bounds(self.points[before..=after].iter().map(|point| point.position));
        // Where the speed changed, the input may also have swung out and back unseen.
        let steps = before.saturating_sub(1)..(after + 1).min(self.points.len() - 1);
        let (slowest, fastest) = bounds(steps.map(|index| self.points[index + 1].slope));
        let gap = (before..after).map(|index| self.points[index + 1].window.to - self.points[index].window.from);
        let swing = 0.25 * (fastest - slowest) * bounds(gap).1;
        let reach = ((low - swing - position).min(0.0), (high + swing - position).max(0.0));
        Estimate { position, speed, reach, doubt: f64::INFINITY, ..Estimate::default() }
    }
}

fn bounds(values: impl Iterator<Item = f64>) -> (f64, f64) {
    values.fold((f64::INFINITY, f64::NEG_INFINITY), |(low, high), value| (low.min(value), high.max(value)))
}

/// Newton's form, for the step between the middle two of four points.
struct Cubic {
    times: [f64; 3],
    differences: [f64; 4],
    /// How far the two parabolas through three of the points lie apart: a bound on the cubic's own error.
    error: f64,
    acceleration: f64,
}

impl Cubic {
    fn through(points: [Point; 4]) -> Self {
        let [a, b, c, d] = points.map(|point| point.time());
        let slopes = [points[1].slope, points[2].slope, points[3].slope];
        let bends = [(slopes[1] - slopes[0]) / (c - a), (slopes[2] - slopes[1]) / (d - b)];
        Self {
            times: [a, b, c],
            differences: [points[0].position, slopes[0], bends[0], (bends[1] - bends[0]) / (d - a)],
            acceleration: bends[0] + bends[1],
            error: 0.25 * (bends[1] - bends[0]).abs() * (c - b) * (c - b),
        }
    }

    /// Position and speed.
    fn at(&self, time: f64) -> (f64, f64) {
        (0..3).rev().fold((self.differences[3], 0.0), |(value, slope), index| {
            let since = time - self.times[index];
            (value * since + self.differences[index], slope * since + value)
        })
    }
}
