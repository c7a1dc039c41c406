//! Tasks taken from random linkages. Each answer is read from the rig file that the design wrote.

use std::f64::consts::{PI, TAU};

use approx::assert_abs_diff_eq;
use fastrand::Rng;
use serde_json::Value;

use super::geometry::{Dyad, Linkage, Point, angle, distance, greatest, knee, least, polar, size, steps, wrapped};
use super::{design, uniform, write_table};
use crate::support::{Scratch, number};

type Function = fn(f64) -> f64;

/// The answer and its linkage, which closes over its whole range with the transmission angle that the answer gives.
fn designed(scratch: &Scratch, line: &str) -> Result<(Value, Linkage), String> {
    let answer = design(scratch, line)?;
    let linkage = Linkage::read(&scratch.read("rig.toml"));
    let (stated, found) = (number(&answer["min_transmission_angle_deg"]), linkage.transmission().to_degrees());
    assert!((-1e-3..0.5).contains(&(found - stated)), "{line}: {found} deg for {answer}");
    Ok((answer, linkage))
}

fn within(what: &str, error: f64, limit: f64) -> Result<(), String> {
    if error <= limit { Ok(()) } else { Err(format!("{what} of {error:.5}, over {limit:.5}")) }
}

/// `count` inputs from one end of the range to the other, unevenly spaced.
fn inputs(random: &mut Rng, [from, to]: [f64; 2], count: usize) -> Vec<f64> {
    let jitter =
        |index: usize, random: &mut Rng| if index.is_multiple_of(count - 1) { 0.0 } else { uniform(random, -0.3, 0.3) };
    (0..count).map(|index| from + (to - from) * (index as f64 + jitter(index, random)) / (count - 1) as f64).collect()
}

/// A linkage of any type, or in one task of three a part of a crank-rocker's turn.
fn any_linkage(random: &mut Rng) -> Linkage {
    let (turns, start) = (random.u8(..3) == 0, uniform(random, 0.0, TAU));
    let linkage = Linkage::random(random, turns, 32.0);
    if turns { Linkage { range: [start, start + uniform(random, 1.5, 5.0)], ..linkage } } else { linkage }
}

/// The crank's turn from the outer dead centre to the inner, and the swing.
fn dead_centres(linkage: &Linkage) -> [f64; 2] {
    let ([pivot, other], [coupler, rocker]) = (linkage.pivots, linkage.lengths);
    let [outer, inner] = [1.0, -1.0].map(|way| knee(pivot, other, [coupler + way * linkage.crank, rocker], 1.0));
    [angle(inner) + PI - angle(outer), angle(inner - other) - angle(outer - other)].map(f64::to_degrees)
}

pub fn dead_centre(random: &mut Rng, scratch: &Scratch) -> Result<(), String> {
    let known = Linkage::random(random, true, 15.0);
    let [turn, swing] = dead_centres(&known);
    let (_, found) =
        designed(scratch, &format!("dead-centre --crank-angle {turn}deg --swing {swing}deg --frame 100mm"))?;
    assert_abs_diff_eq!(dead_centres(&found)[..], [turn, swing], epsilon = 1e-5);
    within("a loss of transmission", known.transmission() - found.transmission(), 1e-4)
}

/// Writes `count` points of the linkage's function, and returns them.
fn function_table(random: &mut Rng, scratch: &Scratch, known: &Linkage, count: usize) -> Vec<[f64; 2]> {
    let point = |input: f64| [input - known.range[0], known.turn(known.range[0], input)];
    let points: Vec<_> = inputs(random, known.range, count).into_iter().map(point).collect();
    write_table(scratch, "input [deg],output [deg]", points.iter().map(|point| point.map(f64::to_degrees).to_vec()));
    points
}

/// In degrees. The first point is at an input of zero.
fn function_error(answer: &Value, found: &Linkage, points: &[[f64; 2]]) -> f64 {
    let [start, output_start] = ["start_deg", "output_start_deg"].map(|key| number(&answer[key]).to_radians());
    assert!(points.iter().all(|[input, _]| found.covers(start + input)), "{answer}");
    let first = wrapped(found.pose(start).output - output_start);
    let error =
        greatest(points.iter().map(|[input, output]| (first + found.turn(start, start + input) - output).abs()));
    assert_abs_diff_eq!(error.to_degrees(), number(&answer["max_error_deg"]), epsilon = 1e-4 + 0.5 * error);
    error.to_degrees()
}

pub fn precision_points(random: &mut Rng, scratch: &Scratch) -> Result<(), String> {
    let (known, count) = (any_linkage(random), random.usize(3..=5));
    let points = function_table(random, scratch, &known, count);
    let (answer, found) = designed(scratch, "function task.csv --frame 100mm --step 90deg")?;
    assert!(function_error(&answer, &found, &points) < 1e-4, "{answer}");
    let is_final = answer["range_deg"].is_null();
    within("a loss of transmission", if is_final { 0.0 } else { known.transmission() - found.transmission() }, 0.01)
}

/// Half of the tasks are tables from a linkage. The others are formulas of the textbooks, to be met within 1 %.
pub fn fitted_function(random: &mut Rng, scratch: &Scratch) -> Result<(), String> {
    if random.bool() {
        let (known, count) = (any_linkage(random), random.usize(7..=30));
        let points = function_table(random, scratch, &known, count);
        let (answer, found) = designed(scratch, "function task.csv --frame 100mm")?;
        return within("an error", function_error(&answer, &found, &points), 0.01);
    }
    let formulas: [(&str, Function); 6] = [
        ("log10(x)", f64::log10),
        ("x^1.5", |x| x.powf(1.5)),
        ("-x^2", |x| -x * x),
        ("1/x", f64::recip),
        ("exp(x/2)", |x| (x / 2.0).exp()),
        ("sin(x/2)", |x| (x / 2.0).sin()),
    ];
    let ((text, formula), to) = (formulas[random.usize(..6)], uniform(random, 1.5, 3.0));
    let [input, output] = [(); 2].map(|()| uniform(random, 40.0, 100.0));
    let swings = format!("--input-swing {input}deg --output-swing {output}deg");
    let (answer, found) =
        designed(scratch, &format!("function --formula {text} --interval 1..{to} {swings} --frame 100mm"))?;
    let point = |x: f64| {
        [input * (x - 1.0) / (to - 1.0), output * (formula(x) - formula(1.0)) / (formula(to) - formula(1.0)).abs()]
    };
    let points: Vec<_> = steps([1.0, to], 100).map(|x| point(x).map(f64::to_radians)).collect();
    within("an error", function_error(&answer, &found, &points), 0.01 * output)
}

pub fn poses(random: &mut Rng, scratch: &Scratch) -> Result<(), String> {
    let (known, count, offset) = (any_linkage(random).moved(random), random.usize(3..=5), uniform(random, -PI, PI));
    let poses: Vec<_> = inputs(random, known.range, count).into_iter().map(|input| known.pose(input)).collect();
    let rows = poses.iter().map(|pose| vec![pose.point.re, pose.point.im, (pose.coupler + offset).to_degrees()]);
    write_table(scratch, "x [mm],y [mm],angle [deg]", rows);
    let (answer, found) = designed(scratch, "poses task.csv")?;
    let inputs: Vec<f64> = answer["inputs_deg"].as_array().unwrap().iter().map(|at| number(at).to_radians()).collect();
    assert!(inputs.is_sorted() || inputs.iter().rev().is_sorted(), "{answer}");
    for (wanted, input) in poses.iter().zip(inputs) {
        let (reached, body) = (found.pose(input), number(&answer["body_angle_deg"]).to_radians());
        assert!(found.covers(input) && size(reached.point - wanted.point) < 1e-4, "{answer}");
        assert_abs_diff_eq!(wrapped(reached.coupler + body - wanted.coupler - offset), 0.0, epsilon = 1e-6);
    }
    within("a loss of transmission", known.transmission().min(PI / 3.0) - found.transmission(), 0.04)
}

fn breadth(points: &[Point]) -> f64 {
    greatest(points.iter().map(|point| size(point - points[0])))
}

/// Open, closed or timed. It is solved if every point is met within 0.5 % of the path's size.
pub fn path(random: &mut Rng, scratch: &Scratch) -> Result<(), String> {
    let known = if random.u8(..3) == 0 { Linkage::random(random, true, 32.0) } else { any_linkage(random) };
    let (known, count, timed) = (known.moved(random), random.usize(8..=30), random.u8(..4) == 0);
    let inputs = inputs(random, known.range, count);
    let points: Vec<Point> = inputs.iter().map(|input| known.pose(*input).point).collect();
    let rows = points
        .iter()
        .zip(&inputs)
        .map(|(at, input)| [at.re, at.im, input.to_degrees()][..2 + usize::from(timed)].to_vec());
    write_table(scratch, if timed { "x [mm],y [mm],input [deg]" } else { "x [mm],y [mm]" }, rows);
    let (answer, found) = designed(scratch, "path task.csv")?;
    let passed: Vec<f64> = answer["inputs_deg"].as_array().unwrap().iter().map(|at| number(at).to_radians()).collect();
    assert!(passed.iter().all(|input| found.covers(*input)), "{answer}");
    assert!(passed.is_sorted() || passed.iter().rev().is_sorted(), "{answer}");
    assert!(
        !timed || passed.iter().zip(&inputs).all(|(a, b)| (a - passed[0] - b + inputs[0]).abs() < 1e-8),
        "{answer}"
    );
    let error = greatest(points.iter().zip(&passed).map(|(wanted, input)| size(found.pose(*input).point - wanted)));
    assert_abs_diff_eq!(error, number(&answer["max_error_mm"]), epsilon = 1e-4);
    within("a share of the size", error / breadth(&points), 0.005)
}

/// The grid of the atlas is coarse, so a match within 5 % of the curve's size counts.
pub fn atlas(random: &mut Rng, scratch: &Scratch) -> Result<(), String> {
    let points = Linkage::random(random, true, 45.0).moved(random).curve(36);
    write_table(scratch, "x [mm],y [mm]", points.iter().map(|at| vec![at.re, at.im]));
    let curve = designed(scratch, "atlas --path task.csv --min-transmission 45deg")?.1.curve(360);
    within("a share of the size", greatest(points.iter().map(|at| distance(*at, &curve))) / breadth(&points), 0.05)
}

/// The swing, and the longest dwell at one of its ends within 1 % of it, both in degrees.
fn swing_and_dwell(linkage: &Linkage, count: usize) -> [f64; 2] {
    let first = linkage.pose(0.0).output;
    let outputs: Vec<f64> =
        steps([0.0, TAU], count).skip(1).map(|at| wrapped(linkage.pose(at).output - first)).collect();
    let ends = [least(outputs.clone()), greatest(outputs.clone())];
    let (swing, twice) = (ends[1] - ends[0], outputs.repeat(2));
    let rest = |end: f64| twice.split(|output| (output - end).abs() > 0.01 * swing).map(<[f64]>::len).max().unwrap();
    [swing.to_degrees(), rest(ends[0]).max(rest(ends[1])) as f64 * 360.0 / count as f64]
}

/// The task is nine tenths of the longest dwell among forty random six-bars.
pub fn dwell(random: &mut Rng, scratch: &Scratch) -> Result<(), String> {
    let four_bars: Vec<Linkage> = (0..4).map(|_| Linkage::random(random, true, 35.0)).collect();
    let six_bars = std::iter::repeat_with(|| {
        let four_bar = four_bars[random.usize(..4)];
        let lengths = [(); 2].map(|()| four_bar.crank * uniform(random, 1.5, 5.0));
        let pivot = four_bar.pose(0.0).point + polar(lengths[0].hypot(lengths[1]), uniform(random, 0.0, TAU));
        Linkage { dyad: Some(Dyad { pivot, lengths, side: if random.bool() { 1.0 } else { -1.0 } }), ..four_bar }
    });
    let sound =
        six_bars.filter(|it| least(steps([0.0, TAU], 36).map(|at| it.pose(at).transmission)) > 35f64.to_radians());
    let [swing, dwell] =
        sound.take(40).map(|it| swing_and_dwell(&it, 120)).max_by(|a, b| a[1].total_cmp(&b[1])).unwrap();
    let length = 0.9 * dwell;
    let (_, found) = designed(scratch, &format!("dwell --length {length}deg --swing {swing}deg --starts 2"))?;
    let reached = swing_and_dwell(&found, 3600);
    assert!((reached[0] / swing - 1.0).abs() < 2e-3 && reached[1] > length - 0.2, "{reached:?} for {swing}, {length}");
    Ok(())
}

/// The rig's lengths are off by up to 15 % from those of the linkage that made the table.
pub fn optimise(random: &mut Rng, scratch: &Scratch) -> Result<(), String> {
    let known = Linkage::random(random, true, 40.0);
    let points = function_table(random, scratch, &Linkage { range: [1.0, 6.0], ..known }, 9);
    let [crank, coupler, rocker] = loop {
        let off = [known.crank, known.lengths[0], known.lengths[1]].map(|it| it * uniform(random, 0.85, 1.15));
        if (Linkage { crank: off[0], lengths: [off[1], off[2]], ..known }).transmission() > 0.1 {
            break off;
        }
    };
    let branch = if known.side > 0.0 { "left" } else { "right" };
    let mechanism =
        format!("crank = '{crank} mm'\ncoupler = '{coupler} mm'\nrocker = '{rocker} mm'\nbranch = '{branch}'");
    scratch.write(
        "old.toml",
        format!("format = 1\n[mechanism]\nkind = 'four-bar'\nrocker_pivot = ['100 mm', '0 mm']\n{mechanism}"),
    );
    let free = "--free crank=10mm..70mm --free coupler=30mm..250mm --free rocker=30mm..250mm";
    let (answer, found) = designed(scratch, &format!("optimise old.toml --function task.csv {free} --starts 2"))?;
    within("an error", function_error(&answer, &found, &points), 0.01)
}
