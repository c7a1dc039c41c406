//! An atlas of the coupler curves of crank-rockers, after Hrones and Nelson. Lengths are in cranks.

mod fit;

use std::f64::consts::TAU;

use rayon::prelude::*;

use super::target::Path;
use crate::mechanism::Travel;
use crate::mechanism::linkage::shorthand::{A, A0, B0};
use crate::mechanism::linkage::track::{Plane, direction, length, plane, point};
use crate::mechanism::linkage::{Branch, Form, FourBar, Joint, Layout, Measure, PointId};
use crate::mechanism::shape::{Point, Shape};

/// The points of a curve, 5° of the crank apart.
pub const STEPS: usize = 72;
/// The coupler point in the layout of an entry.
pub const K: PointId = 4;

const LENGTHS: [f64; 6] = [1.5, 2.0, 2.5, 3.0, 3.5, 4.0];

/// The linkages, one to a page.
pub fn pages() -> Vec<FourBar> {
    let all = LENGTHS.into_iter().flat_map(|a| LENGTHS.into_iter().flat_map(move |b| LENGTHS.map(|c| [a, 1.0, b, c])));
    let four_bars = all.map(|lengths| FourBar::of(lengths, Branch::Left));
    four_bars.filter(|four_bar| four_bar.least_transmission_angle().is_some_and(|angle| angle > 0.01)).collect()
}

/// One coupler point of one linkage.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Entry {
    /// From 1.
    pub page: usize,
    pub four_bar: FourBar,
    /// From the crank pin, with x along the coupler.
    pub point: Point,
}

/// Page after page. The coupler points lie on a grid of 11 by 7 that reaches well beyond the coupler's joints.
pub fn entries() -> Vec<Entry> {
    let grid = || (-2..=8).flat_map(|x| (-3..=3).map(move |y| (x, y))).filter(|at| !matches!(at, (0 | 4, 0)));
    let on_page = |(four_bar, page): (FourBar, usize)| {
        let point = move |(x, y)| four_bar.coupler * Point::new(f64::from(x) / 4.0, f64::from(y) / 3.0);
        grid().map(move |at| Entry { page, four_bar, point: point(at) })
    };
    pages().into_iter().zip(1..).flat_map(on_page).collect()
}

impl Entry {
    pub fn layout(&self) -> Layout {
        let mut layout = self.four_bar.layout();
        layout.add_coupler_point(self.point);
        layout
    }

    fn curve(&self) -> Vec<Plane> {
        let (inputs, mut curve) = (Travel::Endless.steps(STEPS).take(STEPS), Vec::with_capacity(STEPS));
        self.layout().sweep(inputs, |_, pose| curve.push(pose[K].at));
        curve
    }

    /// Mirrored in the frame's line: the same curve upside down, run through as if the crank turned backwards.
    fn mirrored(self) -> Self {
        let four_bar = FourBar { branch: Branch::of_sign(-self.four_bar.branch.sign()), ..self.four_bar };
        Self { four_bar, point: Point::new(self.point.x, -self.point.y), ..self }
    }
}

#[derive(Debug, Clone)]
pub enum Query {
    /// Nearly a circular arc over this angle of the crank.
    Arc(f64),
    /// Nearly straight over this angle of the crank.
    Straight(f64),
    /// Like this path once moved, turned, scaled and perhaps mirrored.
    Path(Path),
}

/// What was found on a curve.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Feature {
    None,
    Arc {
        centre: Point,
        radius: f64,
    },
    /// From end to end.
    Line(Point, Point),
    Path,
}

/// An entry, put in place.
#[derive(Debug, Clone, Copy)]
pub struct Match {
    pub entry: Entry,
    /// In cranks, as the entry is.
    pub feature: Feature,
    /// The crank angles between which the feature lies, anticlockwise, from the frame's line.
    pub stretch: [f64; 2],
    /// For an arc, the width of its band over that of the whole curve about the same centre. For a line, the width of
    /// its band over its length. For a path, the RMS distance over the path's RMS radius.
    pub error: f64,
    /// The crank's pivot.
    origin: Plane,
    /// The crank's length, in the direction of the frame.
    unit: Plane,
}

impl Match {
    /// The entry as it stands in the atlas.
    pub fn plain(entry: Entry, crank: f64) -> Self {
        let (origin, unit) = (Plane::default(), Plane::new(crank, 0.0));
        Self { entry, feature: Feature::None, stretch: [0.0; 2], error: 0.0, origin, unit }
    }

    fn place(&self, at: Point) -> Point {
        point(self.origin + self.unit * plane(at))
    }

    pub fn crank(&self) -> f64 {
        length(self.unit)
    }

    /// In metres. The output is the travel of K: along a straight stretch, or else its y.
    pub fn layout(&self) -> Layout {
        let (Entry { four_bar, point, .. }, crank) = (self.entry, self.crank());
        let four_bar = FourBar::of(four_bar.lengths().map(|length| length * crank), four_bar.branch);
        let mut layout = Entry { four_bar, point: point * crank, ..self.entry }.layout();
        layout.points[A0].1 = Joint::Fixed(self.place(Point::zeros()));
        layout.points[A].1 = Joint::Crank { pivot: A0, length: crank, phase: direction(self.unit) };
        layout.points[B0].1 = Joint::Fixed(self.place(self.entry.four_bar.rocker_pivot));
        let direction = match self.feature {
            Feature::Line(from, to) => (to.y - from.y).atan2(to.x - from.x),
            _ => TAU / 4.0,
        };
        Layout { form: Form::General, output: Measure::Along { point: K, direction }, ..layout }
    }

    /// In metres, at every 5° of the crank from 0 to 360°.
    pub fn curve(&self) -> Vec<Point> {
        let curve = self.entry.curve();
        curve.iter().chain(&curve[..1]).map(|at| self.place(point(*at))).collect()
    }

    /// The part of the curve that was found, in metres; empty without a search.
    pub fn found(&self) -> Vec<Point> {
        let (layout, [from, to]) = (self.entry.layout(), self.stretch);
        let count = if self.feature == Feature::None { 0 } else { 49 };
        (0..count).map(|i| self.place(layout.pose(from + (to - from) * f64::from(i) / 48.0)[K].position())).collect()
    }

    /// The circle or the line that was fitted, in metres.
    pub fn fitted(&self) -> Option<Shape> {
        match self.feature {
            Feature::Arc { centre, radius } => {
                Some(Shape::Circle { centre: self.place(centre), radius: radius * self.crank() })
            }
            Feature::Line(from, to) => Some(Shape::Curve(vec![self.place(from), self.place(to)])),
            Feature::None | Feature::Path => None,
        }
    }

    /// One line that names the entry, in cranks.
    pub fn label(&self) -> String {
        let (Entry { page, four_bar, point }, [frame, _, coupler, rocker]) =
            (self.entry, self.entry.four_bar.lengths());
        let mirrored = if four_bar.branch == Branch::Right { ", mirrored" } else { "" };
        format!(
            "page {page}: frame {frame}, coupler {coupler}, rocker {rocker}, K ({:.2}, {:.2}){mirrored}",
            point.x,
            point.y + 0.0
        )
    }
}

/// The best match on each curve whose linkage has at least this transmission angle, best first.
/// `crank` sets the size, except for a path, which has its own.
pub fn search(query: &Query, crank: f64, min_transmission: f64) -> Vec<Match> {
    let outline = if let Query::Path(path) = query { Some(fit::Outline::new(path)) } else { None };
    let find = |entry: Entry| {
        let plain = Match::plain(entry, crank);
        match *query {
            Query::Arc(length) => fit::best_stretch(plain, length, fit::arc),
            Query::Straight(length) => fit::best_stretch(plain, length, fit::line),
            Query::Path(_) => outline.as_ref()?.best_on(plain),
        }
    };
    let usable = |entry: &Entry| entry.four_bar.least_transmission_angle() >= Some(min_transmission);
    let mut matches: Vec<Match> = entries().into_par_iter().filter(usable).filter_map(find).collect();
    matches.sort_by(|a, b| a.error.total_cmp(&b.error));
    matches
}
