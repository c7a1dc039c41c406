//! Volmer's chart: lines of equal best transmission angle, and of equal β, over the two dead-centre angles.

use super::drawing::{Drawing, Pen};
use crate::mechanism::shape::{Point, Shape};

/// The crank angles and the swings shown, in degrees.
const ACROSS: [i32; 2] = [90, 330];
const UP: [i32; 2] = [0, 120];
/// Metres of paper for a degree of each.
const SCALE: [f64; 2] = [1e-3, 1.5e-3];

fn paper(crank_angle: f64, swing: f64) -> Point {
    Point::new(crank_angle * SCALE[0], swing * SCALE[1])
}

/// `best` gives the transmission angle and β for a crank angle and a swing. `marked` is such a pair.
pub fn chart(best: impl Fn(f64, f64) -> Option<[f64; 2]>, marked: Option<(f64, f64)>) -> Drawing {
    // Half a degree off the grid, the special cases fall between the samples.
    let sample = |x: i32, y: i32| {
        let (x, y) = (f64::from(x) + 0.25, f64::from(y) + 0.5);
        (paper(x, y), best(x.to_radians(), y.to_radians()).unwrap_or([f64::NAN; 2]).map(f64::to_degrees))
    };
    let field: Vec<Vec<_>> = (UP[0]..UP[1]).map(|y| (ACROSS[0]..ACROSS[1]).map(|x| sample(x, y)).collect()).collect();
    let mut drawing = axes();
    for level in (10..=80).step_by(10) {
        let lines = contour(&field, 0, level.into());
        let top = lines.iter().flatten().copied().max_by(|a, b| a.y.total_cmp(&b.y));
        let layer = drawing.layer("TRANSMISSION", Pen::Solid).shapes(lines.into_iter().map(Shape::Curve));
        top.map(|top| layer.label(top - Point::new(0.012, 0.003), format!("μ {level}°")));
    }
    for level in (10..=120).step_by(10) {
        let lines = contour(&field, 1, level.into());
        let end = lines.iter().flatten().copied().min_by(|a, b| a.x.total_cmp(&b.x));
        let layer = drawing.layer("BETA", Pen::Cut).shapes(lines.into_iter().map(Shape::Curve));
        end.map(|end| layer.label(end - Point::new(0.02, 0.005), format!("β {level}°")));
    }
    if let Some((crank_angle, swing)) = marked {
        drawing.layer("DESIGN", Pen::Solid).shapes([Shape::Tool(paper(crank_angle.to_degrees(), swing.to_degrees()))]);
    }
    drawing
}

fn axes() -> Drawing {
    let ([left, right], [bottom, top]) = (ACROSS.map(f64::from), UP.map(f64::from));
    let mut drawing = Drawing::default();
    let grid = drawing.layer("GRID", Pen::Dashed);
    for x in (ACROSS[0]..=ACROSS[1]).step_by(30).map(f64::from) {
        grid.shapes([Shape::Curve(vec![paper(x, bottom), paper(x, top)])])
            .label(paper(x - 12.0, -9.0), format!("{x}°"));
    }
    for y in (UP[0]..=UP[1]).step_by(20).map(f64::from) {
        grid.shapes([Shape::Curve(vec![paper(left, y), paper(right, y)])])
            .label(paper(left - 24.0, y - 4.0), format!("{y}°"));
    }
    grid.label(paper(left + 20.0, -17.0), "crank angle from the outer to the inner dead centre");
    grid.label(paper(left - 24.0, top + 3.0), "swing");
    grid.label(paper(left + 20.0, top + 3.0), "best least transmission angle μ, and its β (red)");
    drawing
}

/// The pieces of the line on which value number `which` equals `level`, by marching squares.
fn contour(field: &[Vec<(Point, [f64; 2])>], which: usize, level: f64) -> Vec<Vec<Point>> {
    let cells = field
        .windows(2)
        .flat_map(|rows| (1..rows[0].len()).map(move |x| [rows[0][x - 1], rows[0][x], rows[1][x], rows[1][x - 1]]));
    let piece = |corners: [(Point, [f64; 2]); 4]| {
        let crossing = |side: usize| {
            let [(from, a), (to, b)] = [side, (side + 1) % 4].map(|i| (corners[i].0, corners[i].1[which] - level));
            (a * b < 0.0).then(|| from.lerp(&to, a / (a - b)))
        };
        Some((0..4).filter_map(crossing).collect::<Vec<_>>()).filter(|ends| ends.len() == 2)
    };
    cells.filter_map(piece).collect()
}
