//! The free parts of the period as cubic B-splines, whose coefficients the optimiser moves.

use crate::motion::layout::{Demand, Layout};
use crate::motion::profile::{Knot, Profile};
use crate::motion::quintic::State;

/// Intervals in the free time of one period, if it is spread evenly.
const INTERVALS: f64 = 200.0;
const FEWEST_INTERVALS: f64 = 24.0;

/// A knot of the spline. The node with index k depends on the coefficients k to k + 2.
#[derive(Debug, Clone, Copy, Default)]
pub struct Node {
    pub time: f64,
    /// Of the three coefficients, for position, speed and acceleration. All zero on the padding after a run.
    pub weights: [[f64; 3]; 3],
    /// The share of the period that the node stands for.
    pub share: f64,
    /// The length of the interval that starts here; zero at the end of a run.
    pub interval: f64,
    /// The way that the input moves in that interval: 1 or -1.
    pub direction: f64,
    /// The angles between which the task keeps the input here.
    pub window: Option<(f64, f64)>,
    /// The position, speed and acceleration that the task prescribes here.
    pub given: [Option<f64>; 3],
    /// It is padding that repeats the second node of a closed run, for the terms that look to both sides.
    pub is_ghost: bool,
}

impl Node {
    pub fn is_padding(&self) -> bool {
        self.share == 0.0
    }
}

/// Each stretch of time between two exact parts is one run of nodes. Without such parts, one run closes on itself.
#[derive(Default)]
pub struct Grid {
    pub nodes: Vec<Node>,
    /// As many as nodes, counted from `origin` so that the smallest move keeps its digits. They follow a guess.
    pub coefficients: Vec<f64>,
    /// The unknown behind each coefficient, unless an exact part fixes it.
    pub unknowns: Vec<Option<usize>>,
    pub origin: f64,
    /// The knots of the exact parts.
    pub exact: Vec<Knot>,
    period: f64,
    /// The knots at which each run starts and ends.
    pub ends: Vec<[Knot; 2]>,
    pub has_ghost: bool,
    /// The terms reach one coefficient further, as those of a shaft do.
    is_wide: bool,
}

/// A stretch of free time with one demand.
#[derive(Clone, Copy)]
struct Phase {
    from: Knot,
    to: Knot,
    window: Option<(f64, f64)>,
    /// What the task prescribes of `from`.
    given: [bool; 3],
}

impl Grid {
    /// With a shaft, `elastic` gives the intervals that suit a length of free time.
    pub fn new(layout: &Layout, guess: &Profile, elastic: Option<impl Fn(f64) -> f64>) -> Self {
        let (runs, exact) = split(layout);
        let origin = layout.parts[0].first().state.position;
        let mut grid = Self { origin, exact, period: layout.period, is_wide: elastic.is_some(), ..Self::default() };
        let free_time: f64 = runs.iter().flatten().map(Phase::duration).sum();
        let travel: f64 = runs.iter().flatten().map(|phase| phase.travel().abs()).sum();
        let intervals = elastic.map_or(INTERVALS, |suitable| suitable(free_time).min(INTERVALS));
        for run in &runs {
            let mut nodes: Vec<Node> = Vec::new();
            for phase in run {
                let share = (phase.duration() / free_time).max(0.5 * phase.travel().abs() / travel);
                let joint = nodes.pop();
                let first = nodes.len();
                nodes.extend(phase.nodes((intervals * share).max(FEWEST_INTERVALS).round() as usize, layout, guess));
                nodes[first].window = phase.window.or(joint.and_then(|node| node.window));
            }
            grid.add_run(nodes, [run[0].from, run[run.len() - 1].to], guess);
        }
        grid
    }

    /// This grid with the interval after each node cut into `pieces(node)`, and its coefficients following `guess`.
    pub fn refined(&self, pieces: &[usize], guess: &Profile) -> Self {
        let mut grid = Self {
            origin: self.origin,
            exact: self.exact.clone(),
            period: self.period,
            is_wide: self.is_wide,
            ..Self::default()
        };
        let cut = |(node, &count): (&Node, &usize)| {
            let (node, interval) = (*node, node.interval / count as f64);
            let inner = move |k| Node {
                time: node.time + k as f64 * interval,
                interval,
                direction: node.direction,
                ..Node::default()
            };
            [Node { interval, ..node }].into_iter().chain((1..count).map(inner))
        };
        let mut nodes = self.nodes.iter().zip(pieces).filter(|(node, _)| !node.is_padding()).flat_map(cut);
        for &ends in &self.ends {
            let mut run = Vec::new();
            while run.last().is_none_or(|node: &Node| node.interval > 0.0) {
                run.push(nodes.next().unwrap_or_default());
            }
            grid.add_run(run, ends, guess);
        }
        grid
    }

    fn add_run(&mut self, mut nodes: Vec<Node>, ends: [Knot; 2], guess: &Profile) {
        let (count, closed) = (nodes.len() - 1, self.exact.is_empty());
        let mut times: Vec<_> = nodes.iter().map(|node| node.time).collect();
        let beyond = |k: usize| match closed {
            true => (times[count - k] - self.period, times[k] + self.period),
            false => (2.0 * times[0] - times[k], 2.0 * times[count] - times[count - k]),
        };
        let (near, far) = (beyond(1), beyond(2));
        times = [&[far.0, near.0], &times[..], &[near.1, far.1]].concat();
        for (k, (node, around)) in nodes.iter_mut().zip(times.windows(5)).enumerate() {
            node.weights = weights(around);
            node.share = 0.5 * (times[(k + 1).min(count) + 2] - times[k.max(1) + 1]) / self.period;
        }
        let known = self.unknown_count();
        for (j, around) in times.windows(3).enumerate() {
            let fixed_by = if closed { None } else { (j < 3).then_some(ends[0]).or((j >= count).then_some(ends[1])) };
            let knot = fixed_by.unwrap_or_else(|| guess.knot(around[1]));
            self.coefficients.push(blossom(knot.moved(0.0, -self.origin), around));
            self.unknowns.push(if closed { Some(j % count) } else { fixed_by.is_none().then(|| known + j - 3) });
        }
        // One more, so that every node has the four coefficients that an interval depends on.
        self.coefficients.push(0.0);
        self.ends.push(ends);
        self.unknowns.push(None);
        self.nodes.extend(nodes.into_iter().chain([Node::default(); 3]));
        if self.is_wide {
            self.widen(closed.then_some(count), ends);
        }
    }

    /// Adds room for wider terms after the last run. If that is closed and has `intervals`, it gets a ghost.
    fn widen(&mut self, intervals: Option<usize>, [start, end]: [Knot; 2]) {
        self.coefficients.extend([0.0; 2]);
        self.unknowns.extend([None; 2]);
        self.nodes.extend([Node::default(); 2]);
        if let Some(count) = intervals {
            let Node { weights, direction, .. } = self.nodes[1];
            self.nodes[count + 1] = Node { weights, direction, is_ghost: true, ..Node::default() };
            self.coefficients[count + 3] = self.coefficients[3] + end.state.position - start.state.position;
            self.unknowns[count + 3] = self.unknowns[3];
            self.has_ghost = true;
        }
    }

    pub fn unknown_count(&self) -> usize {
        self.unknowns.iter().flatten().max().map_or(0, |last| last + 1)
    }

    pub fn state(&self, index: usize, coefficients: &[f64]) -> State {
        let near = &coefficients[index..index + 3];
        let [position, speed, acceleration] = self.nodes[index].weights;
        // From the middle coefficient, since the weights of speed and acceleration are large and sum to zero.
        let from_middle = |weights: [f64; 3]| weights[0] * (near[0] - near[1]) + weights[2] * (near[2] - near[1]);
        State::new(self.origin + near[1] + from_middle(position), from_middle(speed), from_middle(acceleration))
    }

    pub fn profile(&self, layout: &Layout, coefficients: &[f64]) -> Profile {
        let (start, closing) = (layout.parts[0].first().time, layout.after(layout.parts.len() - 1));
        let free = self.nodes.iter().enumerate().filter(|(k, node)| {
            let starts_run = k.checked_sub(1).is_none_or(|before| self.nodes[before].is_padding());
            node.interval > 0.0 && (self.exact.is_empty() || !starts_run)
        });
        let mut knots = self.exact.clone();
        for (k, node) in free {
            let knot = Knot { time: node.time, state: self.state(k, coefficients) };
            let wraps = knot.time >= closing.time - 1e-12 * self.period;
            knots.push(if wraps {
                Knot { time: start.max(knot.time - self.period), ..knot.moved(0.0, -layout.advance) }
            } else {
                knot
            });
        }
        knots.sort_by(|a, b| a.time.total_cmp(&b.time));
        knots.push(knots[0].moved(self.period, layout.advance));
        Profile::through(&knots)
    }
}

impl Phase {
    fn duration(&self) -> f64 {
        self.to.time - self.from.time
    }

    fn travel(&self) -> f64 {
        self.to.state.position - self.from.state.position
    }

    fn stands_still(&self) -> bool {
        let at_rest = |knot: Knot| knot.state == State::at_rest(knot.state.position);
        self.travel().abs() < 1e-11 && at_rest(self.from) && at_rest(self.to)
    }

    fn nodes(&self, count: usize, layout: &Layout, guess: &Profile) -> Vec<Node> {
        let interval = self.duration() / count as f64;
        let onward = |knot: Knot| knot.state.speed > 0.0 || knot.state == State::at_rest(knot.state.position);
        let never_reverses = layout.advance > 0.0 && self.travel() > 0.0 && onward(self.from) && onward(self.to);
        let node = |k: usize| {
            let middle = self.from.time + (k.min(count - 1) as f64 + 0.5) * interval;
            let State { position, speed, acceleration } = self.from.state;
            let values = [position, speed, acceleration];
            Node {
                time: self.from.time + k as f64 * interval,
                interval: if k < count { interval } else { 0.0 },
                direction: if never_reverses { 1.0 } else { guess.knot(middle).state.speed.signum() },
                // An input that only moves on is within its window if it is so at both ends.
                window: self.window.filter(|_| k == 0 || k == count || !never_reverses),
                given: std::array::from_fn(|i| (k == 0 && self.given[i]).then_some(values[i])),
                ..Node::default()
            }
        };
        (0..=count).map(node).collect()
    }
}

/// The runs of free phases, and the knots of all that is not free.
fn split(layout: &Layout) -> (Vec<Vec<Phase>>, Vec<Knot>) {
    let (mut runs, mut exact) = (vec![Vec::new()], Vec::new());
    for (index, part) in layout.parts.iter().enumerate() {
        let mut gap = Phase { from: part.last(), to: layout.after(index), window: None, given: [false; 3] };
        match part.demand {
            Demand::Exact => {
                exact.extend(&part.knots);
                runs.push(Vec::new());
            }
            Demand::Within(low, high) => {
                let within = Phase { from: part.first(), to: part.last(), window: Some((low, high)), ..gap };
                runs.last_mut().into_iter().for_each(|run| run.push(within));
            }
            Demand::Point(given) => gap.given = given,
        }
        if layout.has_gap(index) && gap.stands_still() {
            exact.extend([gap.from].into_iter().chain((index + 1 < layout.parts.len()).then_some(gap.to)));
            runs.push(Vec::new());
        } else if layout.has_gap(index) {
            runs.last_mut().into_iter().for_each(|run| run.push(gap));
        }
    }
    if runs.len() > 1 {
        // What comes before the first exact part continues the last run.
        let later = |knot: Knot| knot.moved(layout.period, layout.advance);
        let leading: Vec<_> =
            runs.remove(0).iter().map(|p| Phase { from: later(p.from), to: later(p.to), ..*p }).collect();
        runs.last_mut().into_iter().for_each(|run| run.extend(&leading));
    }
    runs.retain(|run| !run.is_empty());
    (runs, exact)
}

/// The weights at the middle one of five knots.
fn weights(times: &[f64]) -> [[f64; 3]; 3] {
    let (before, after) = (times[2] - times[1], times[3] - times[2]);
    let (early, late) = (3.0 / (times[3] - times[0]), 3.0 / (times[4] - times[1]));
    let mix = |a: f64, b: f64| [-a * early, a * early - b * late, b * late].map(|weight| weight / (before + after));
    let (speed, acceleration) = (mix(after, before), mix(-2.0, 2.0));
    let position = std::array::from_fn(|i| {
        f64::from(i == 1) - speed[i] * (after - before) / 3.0 + acceleration[i] * after * before / 6.0
    });
    [position, speed, acceleration]
}

/// The coefficient over three knots of a spline that has the state of `knot`, which is one of them.
fn blossom(knot: Knot, times: &[f64]) -> f64 {
    let [a, b, c] = [0, 1, 2].map(|i| times[i] - knot.time);
    knot.state.position + knot.state.speed * (a + b + c) / 3.0 + knot.state.acceleration * (a * b + a * c + b * c) / 6.0
}
