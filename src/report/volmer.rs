//! Volmer's chart: lines of equal best transmission angle, and of equal β, over the two dead-centre angles.

use super::chart::{Chart, Series, stacked};

/// A crank angle and a swing, in degrees.
type Place = (f64, f64);

/// The transmission angle and β there.
type Sample = (Place, [f64; 2]);

/// One SVG. `best` gives the transmission angle and β for a crank angle and a swing. `marked` is such a pair.
pub fn charts(best: impl Fn(f64, f64) -> Option<[f64; 2]>, marked: Option<(f64, f64)>) -> String {
    // Off the whole degrees, the special cases fall between the samples.
    let sample = |x: i32, y: i32| {
        let (x, y) = (f64::from(x) + 0.25, f64::from(y) + 0.5);
        ((x, y), best(x.to_radians(), y.to_radians()).unwrap_or([f64::NAN; 2]).map(f64::to_degrees))
    };
    let field: Vec<Vec<Sample>> = (0..120).map(|y| (90..330).map(|x| sample(x, y)).collect()).collect();
    let chart = |which: usize, title: &str, levels: [f64; 6]| {
        let empty = Chart::new(title, "crank angle from the outer to the inner dead centre [deg]", "swing [deg]");
        let line =
            |chart: Chart, level: f64| chart.with(format!("{level}°"), Series::Line(contour(&field, which, level)));
        let dots = marked.map(|(x, y)| ("the task".to_owned(), Series::Dots(vec![(x.to_degrees(), y.to_degrees())])));
        let mut chart = levels.into_iter().fold(empty, line);
        chart.series.extend(dots);
        chart
    };
    stacked(&[
        chart(0, "The best least transmission angle of a crank-rocker", [10.0, 20.0, 30.0, 40.0, 50.0, 60.0]),
        chart(1, "The angle β that gives it", [15.0, 30.0, 45.0, 60.0, 75.0, 90.0]),
    ])
}

/// The line on which value number `which` equals `level`, by marching squares. A NaN parts its pieces.
fn contour(field: &[Vec<Sample>], which: usize, level: f64) -> Vec<Place> {
    let cells = field
        .windows(2)
        .flat_map(|rows| (1..rows[0].len()).map(move |x| [rows[0][x - 1], rows[0][x], rows[1][x], rows[1][x - 1]]));
    let piece = |corners: [Sample; 4]| {
        let crossing = |side: usize| {
            let [(from, a), (to, b)] = [side, (side + 1) % 4].map(|i| (corners[i].0, corners[i].1[which] - level));
            (a * b < 0.0).then(|| (from.0 + (to.0 - from.0) * a / (a - b), from.1 + (to.1 - from.1) * a / (a - b)))
        };
        match (0..4).filter_map(crossing).collect::<Vec<_>>()[..] {
            [from, to] => Some([from, to, (f64::NAN, f64::NAN)]),
            _ => None,
        }
    };
    cells.filter_map(piece).flatten().collect()
}
