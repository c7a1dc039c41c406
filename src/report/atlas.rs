//! A sheet of coupler curves.

use super::drawing::{Drawing, Pen};
use crate::mechanism::shape::{Point, Shape};
use crate::synthesis::atlas::Match;

/// The side of the square that each curve gets.
const CELL: f64 = 0.06;

/// On a fuller sheet the linkages would hide the curves.
const MOST_WITH_LINKAGE: usize = 25;

/// Each curve, scaled to fit. A dash and a gap are 5° of the crank each, so they show the speed.
pub fn sheet(title: &str, matches: &[Match]) -> Drawing {
    let across = ((matches.len() as f64).sqrt().ceil() as usize).max(3);
    let mut drawing = Drawing::default();
    drawing
        .layer("TEXT", Pen::Solid)
        .label(Point::new(0.0, 1.02 * CELL), format!("{title}; a dash is 5° of the crank"));
    for (index, found) in matches.iter().enumerate() {
        let corner = CELL * Point::new((index % across) as f64, -((index / across) as f64));
        cell(&mut drawing, corner, found, matches.len() <= MOST_WITH_LINKAGE);
        drawing.layer("TEXT", Pen::Solid).label(corner, (index + 1).to_string());
    }
    drawing
}

fn cell(drawing: &mut Drawing, corner: Point, found: &Match, with_linkage: bool) {
    let curve = found.curve();
    let bars: Vec<[Point; 2]> = (found.layout().sketch(found.stretch[0]).into_iter())
        .filter(|_| with_linkage)
        .filter_map(|shape| if let Shape::Link(from, to) = shape { Some([from, to]) } else { None })
        .collect();
    let all = curve.iter().chain(bars.iter().flatten());
    let (low, high) = all.fold((curve[0], curve[0]), |(low, high), at| (low.inf(at), high.sup(at)));
    let scale = 0.75 * CELL / (high - low).max();
    let place = |at: &Point| corner.add_scalar(CELL / 2.0) + (at - (low + high) / 2.0) * scale;
    let line = |points: &[Point]| Shape::Curve(points.iter().map(place).collect());
    let corners = [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0)].map(|(x, y)| corner + CELL * Point::new(x, y));
    drawing.layer("LINKAGES", Pen::Dashed).contour(corners).shapes(bars.iter().map(|bar| line(bar)));
    drawing.layer("CURVES", Pen::Solid).shapes(curve.chunks_exact(2).map(line));
    drawing.layer("FOUND", Pen::Cut).shapes([line(&found.found())]);
}
