//! A linkage solved by intersecting circles, in millimetres: a random one, or the one in a rig file.

use std::collections::HashMap;
use std::f64::consts::{PI, TAU};

use fastrand::Rng;
use toml_edit::{DocumentMut, Item};

use super::uniform;

pub type Point = nalgebra::Complex<f64>;

pub fn polar(length: f64, angle: f64) -> Point {
    Point::new(length * angle.cos(), length * angle.sin())
}

pub fn size(vector: Point) -> f64 {
    vector.re.hypot(vector.im)
}

pub fn angle(vector: Point) -> f64 {
    vector.im.atan2(vector.re)
}

pub fn wrapped(angle: f64) -> f64 {
    (angle + PI).rem_euclid(TAU) - PI
}

pub fn steps([from, to]: [f64; 2], count: usize) -> impl Iterator<Item = f64> + Clone {
    (0..=count).map(move |step| from + (to - from) * step as f64 / count as f64)
}

pub fn greatest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(f64::MIN, |most, next| if next > most || next.is_nan() { next } else { most })
}

pub fn least(values: impl IntoIterator<Item = f64>) -> f64 {
    -greatest(values.into_iter().map(|value| -value))
}

/// The point at `lengths` from `from` and `to`; on the left of the line between them if `side` is 1.
pub fn knee(from: Point, to: Point, lengths: [f64; 2], side: f64) -> Point {
    let gap = size(to - from);
    let cosine = (lengths[0].powi(2) + gap * gap - lengths[1].powi(2)) / (2.0 * lengths[0] * gap);
    from + polar(lengths[0], angle(to - from) + side * cosine.acos())
}

/// The distance of `point` from the line through `corners`.
pub fn distance(point: Point, corners: &[Point]) -> f64 {
    least(corners.windows(2).map(|pair| {
        let side = pair[1] - pair[0];
        let share = ((point - pair[0]) * side.conj()).re / side.norm_sqr().max(1e-30);
        size(pair[0] + side * share.clamp(0.0, 1.0) - point)
    }))
}

/// A link from the coupler point to a lever on a third pivot.
#[derive(Debug, Clone, Copy)]
pub struct Dyad {
    pub pivot: Point,
    pub lengths: [f64; 2],
    pub side: f64,
}

#[derive(Debug, Clone, Copy)]
pub struct Linkage {
    pub pivots: [Point; 2],
    pub crank: f64,
    pub phase: f64,
    /// Of coupler and rocker.
    pub lengths: [f64; 2],
    pub side: f64,
    pub point: Point,
    pub dyad: Option<Dyad>,
    pub range: [f64; 2],
}

pub struct Pose {
    pub point: Point,
    pub coupler: f64,
    /// The angle of the last lever.
    pub output: f64,
    /// The worst; NaN if the linkage does not close.
    pub transmission: f64,
}

impl Linkage {
    pub fn pose(&self, input: f64) -> Pose {
        let pin = self.pivots[0] + polar(self.crank, input + self.phase);
        let joint = knee(pin, self.pivots[1], self.lengths, self.side);
        let folded = |a: Point, b: Point| angle(a * b.conj()).sin().abs().asin();
        let (coupler, mut lever) = (angle(joint - pin), joint - self.pivots[1]);
        let (point, mut transmission) = (pin + self.point * polar(1.0, coupler), folded(joint - pin, lever));
        if let Some(Dyad { pivot, lengths, side }) = self.dyad {
            let joint = knee(point, pivot, lengths, side);
            lever = joint - pivot;
            transmission = least([transmission, folded(joint - point, lever)]);
        }
        Pose { point, coupler, output: angle(lever), transmission }
    }

    pub fn transmission(&self) -> f64 {
        least(steps(self.range, 360).map(|input| self.pose(input).transmission))
    }

    /// How far the output turns between two inputs, whole turns included.
    pub fn turn(&self, from: f64, to: f64) -> f64 {
        let outputs: Vec<f64> = steps([from, to], 24).map(|input| self.pose(input).output).collect();
        outputs.windows(2).map(|pair| wrapped(pair[1] - pair[0])).sum()
    }

    pub fn curve(&self, count: usize) -> Vec<Point> {
        steps(self.range, count).map(|input| self.pose(input).point).collect()
    }

    pub fn covers(&self, input: f64) -> bool {
        self.range[1] - self.range[0] >= TAU || (self.range[0]..=self.range[1]).contains(&input)
    }

    /// With a frame of 100 mm on +x and a transmission angle above `degrees`: a crank-rocker if it `turns`, and else of
    /// any type, over a range of 40 to 160 deg.
    pub fn random(random: &mut Rng, turns: bool, degrees: f64) -> Self {
        loop {
            let mut length = |low: f64, high: f64| uniform(random, low.ln(), high.ln()).exp();
            let crank = if turns { length(20.0, 55.0) } else { length(40.0, 200.0) };
            let lengths = [length(40.0, 200.0), length(40.0, 200.0)];
            let (start, swing) = (uniform(random, 0.0, TAU), uniform(random, 40.0, 160.0).to_radians());
            let linkage = Self {
                pivots: [Point::default(), Point::new(100.0, 0.0)],
                crank,
                phase: 0.0,
                lengths,
                side: if random.bool() { 1.0 } else { -1.0 },
                point: polar(lengths[0] * uniform(random, 0.3, 1.3), uniform(random, 0.0, TAU)),
                dyad: None,
                range: if turns { [0.0, TAU] } else { [start, start + swing] },
            };
            if linkage.transmission() > degrees.to_radians() {
                return linkage;
            }
        }
    }

    /// The same somewhere else in the plane.
    pub fn moved(self, random: &mut Rng) -> Self {
        let (shift, turn) = (polar(uniform(random, 0.0, 300.0), uniform(random, 0.0, TAU)), uniform(random, 0.0, TAU));
        Self { pivots: self.pivots.map(|pivot| shift + pivot * polar(1.0, turn)), phase: turn, ..self }
    }

    pub fn read(rig: &str) -> Self {
        let document: DocumentMut = rig.parse().unwrap();
        let mechanism = &document["mechanism"];
        let value = |item: &Item| item.as_str().unwrap().split(' ').next().unwrap().parse::<f64>().unwrap();
        let point = |item: &Item| Point::new(value(&item[0]), value(&item[1]));
        let side = |item: &Item| if item["branch"].as_str() == Some("left") { 1.0 } else { -1.0 };
        let range = mechanism.get("range").map_or([0.0, TAU], |ends| [0, 1].map(|end| value(&ends[end]).to_radians()));
        let Some(points) = mechanism.get("point") else {
            return Self {
                pivots: [Point::default(), point(&mechanism["rocker_pivot"])],
                crank: value(&mechanism["crank"]),
                phase: 0.0,
                lengths: [value(&mechanism["coupler"]), value(&mechanism["rocker"])],
                side: side(mechanism),
                point: Point::default(),
                dyad: None,
                range,
            };
        };
        let named: HashMap<&str, &Item> = points.as_table().unwrap().iter().collect();
        let lengths = |joint: &Item| [value(&joint["from_length"]), value(&joint["to_length"])];
        let dyad =
            |joint: &&Item| Dyad { pivot: point(&named["C0"]["at"]), lengths: lengths(joint), side: side(joint) };
        Self {
            pivots: ["A0", "B0"].map(|name| point(&named[name]["at"])),
            crank: value(&named["A"]["length"]),
            phase: named["A"].get("phase").map_or(0.0, |phase| value(phase).to_radians()),
            lengths: lengths(named["B"]),
            side: side(named["B"]),
            point: point(&named["K"]["at"]),
            dyad: named.get("C").map(dyad),
            range,
        }
    }
}
