use approx::assert_relative_eq;

use super::points::{self, Direction};
use super::*;

fn calibrated(pairs: impl IntoIterator<Item = (f64, f64)>, options: &Options) -> Result<Calibration> {
    let mut points: Vec<_> =
        pairs.into_iter().map(|(reference, reading)| Point { reference, reading, ..Point::default() }).collect();
    points::find_levels(&mut points);
    points::find_directions(&mut points);
    points::find_series(&mut points);
    Calibration::new(points, options, Origin::default())
}

fn with(model: Model) -> Options {
    Options { model, ..Options::default() }
}

fn normal(random: &mut fastrand::Rng) -> f64 {
    (0..12).map(|_| random.f64()).sum::<f64>() - 6.0
}

#[test]
fn a_fit_of_degree_ten_far_from_zero_keeps_its_digits() {
    // The normal equations in powers of x have a condition number above 1e30 here. Every reading is exact in an f64.
    let truth = [3.0, -7.0, 5.0, 2.0, -4.0, 1.0, 6.0, -2.0, 3.0, -1.0, 1.0];
    let exact = |x: f64| truth.iter().rev().fold(0.0, |sum, coefficient| sum * x + coefficient);
    let options = with(Model::Polynomial { degree: 10 });
    let near = calibrated((-16..=16).map(|i| f64::from(i) / 8.0).map(|x| (x, exact(x))), &options).unwrap();
    assert_relative_eq!(near.coefficients[..], truth, max_relative = 1e-11);
    let far =
        calibrated((0..=32).map(|i| (3e6 + 1e4 * f64::from(i), exact(f64::from(i) / 8.0 - 2.0))), &options).unwrap();
    assert!(far.figures.max_residual.unwrap() < 1e-11 && far.outliers().count() == 0);
    assert_relative_eq!(far.coefficients[10], 8e4f64.powi(-10), max_relative = 1e-11, epsilon = 0.0);
    assert_relative_eq!(far.curve.at(3.205e6).0, exact(20.5 / 8.0 - 2.0), max_relative = 1e-11);
}

#[test]
fn planted_hysteresis_bow_and_scatter_come_back_in_the_figures_and_the_budget() {
    let mut random = fastrand::Rng::with_seed(3);
    let cycle = || (1..=10).map(|x| (x, -1.0)).chain((0..10).rev().map(|x| (x, 1.0)));
    let pairs: Vec<_> = (0..40)
        .flat_map(|_| cycle())
        .map(|(x, side)| {
            let (x, bow) = (f64::from(x), f64::from(x * (10 - x)) / 25.0);
            (x, 50.0 + 100.0 * x + 8.0 * bow + 2.0 * side * bow + 0.3 * normal(&mut random))
        })
        .collect();
    let options =
        Options { reference_uncertainty: Some(0.02), resolution: Some(1.0), ..with(Model::Polynomial { degree: 2 }) };
    let Calibration { figures, uncertainty, points, .. } = calibrated(pairs, &options).unwrap();
    assert_relative_eq!(figures.hysteresis.unwrap(), 4.0, epsilon = 0.15);
    assert_relative_eq!(figures.repeatability.unwrap(), 0.3, epsilon = 0.02);
    // The line runs through the mean of the bow, which is 0.665 of its height.
    assert_relative_eq!(figures.nonlinearity.unwrap(), 8.0 * 0.66, epsilon = 0.15);
    let by_hand = [1.0, 0.3, 2.0 / 3f64.sqrt(), 0.5 / 3f64.sqrt()].into_iter().fold(0.0, f64::hypot) / 100.0;
    assert_relative_eq!(uncertainty.expanded.unwrap(), 2.0 * by_hand, max_relative = 0.03);
    assert_eq!(points.last().map(|point| (point.series, point.direction)), Some((40, Some(Direction::Down))));
}

#[test]
fn the_expanded_uncertainty_covers_new_readings_and_good_points_are_rarely_flagged() {
    let mut random = fastrand::Rng::with_seed(5);
    let (mut covered, mut flagged) = (0, 0);
    for _ in 0..1000 {
        let pairs: Vec<_> = (0..30).map(f64::from).map(|x| (x, 7.0 - 3.0 * x + normal(&mut random))).collect();
        let calibration = calibrated(pairs, &Options::default()).unwrap();
        let x = 29.0 * random.f64();
        let error = calibration.curve.reference(7.0 - 3.0 * x + normal(&mut random)) - x;
        covered += usize::from(error.abs() <= calibration.uncertainty.expanded.unwrap());
        flagged += usize::from(calibration.outliers().count() > 0);
    }
    assert!((935..=975).contains(&covered) && flagged <= 20, "{covered}, {flagged}");
}

#[test]
fn outliers_are_flagged_and_stay_in_the_fit_unless_dropped() {
    let spike = |x: i32| [(4, 900.0), (11, 3.0)].iter().find(|spike| spike.0 == x).map_or(0.0, |spike| spike.1);
    let pairs = || (0..20).map(|x| (f64::from(x), f64::from(2 * x) + 0.1 * f64::from(x % 3 - 1) + spike(x)));
    let kept = calibrated(pairs(), &Options::default()).unwrap();
    assert_eq!(kept.outliers().map(|point| (point.level, point.used)).collect::<Vec<_>>(), [(4, true), (11, true)]);
    assert!(kept.residual_sd.unwrap() > 100.0 && kept.warnings()[0].contains("--drop-outliers"));
    let dropped = calibrated(pairs(), &Options { drop_outliers: true, ..Options::default() }).unwrap();
    assert_eq!((dropped.points.len(), dropped.degrees_of_freedom), (20, 16));
    assert_relative_eq!(dropped.coefficients[1], 2.0, epsilon = 0.01);
}

#[test]
fn an_encoder_that_wraps_and_counts_backwards_gets_its_error_map() {
    let error = |angle: f64| 0.2 * (angle + 30.0).to_radians().sin() + 0.05 * (2.0 * angle).to_radians().sin();
    let counts = |angle: f64| 700.0 - (angle + error(angle)) * 4096.0 / 360.0;
    let pairs = || (0..72).map(|step| f64::from(5 * step)).map(|angle| (angle, counts(angle).rem_euclid(4096.0)));
    let turn = [360.0, 4096.0];
    let map = calibrated(pairs(), &with(Model::Harmonic { orders: 3, turn })).unwrap();
    let amplitudes: Vec<_> = map.figures.harmonics.iter().map(|harmonic| harmonic.amplitude_deg).collect();
    assert_relative_eq!(amplitudes[..], [0.2, 0.05, 0.0], epsilon = 1e-10);
    assert_relative_eq!(map.figures.harmonics[0].phase_deg, 30.0, epsilon = 1e-8);
    assert_relative_eq!(map.curve.reference(counts(1003.0)), 1003.0, epsilon = 1e-9);
    let table = calibrated(pairs(), &with(Model::Lookup { turn: Some(turn) })).unwrap();
    assert_relative_eq!(table.curve.reference(counts(-362.0)), -362.0, epsilon = 5e-4);
    let refusal =
        |pairs: Vec<_>, turn| calibrated(pairs, &with(Model::Harmonic { orders: 3, turn })).unwrap_err().to_string();
    assert!(refusal(pairs().take(40).collect(), turn).contains("gap of 165.0°"));
    assert!(refusal(pairs().collect(), [360.0, 8192.0]).contains("one turn for each"));
}

#[test]
fn series_that_only_rise_have_no_hysteresis() {
    let pairs = [0.0, 0.1].into_iter().flat_map(|drift| (1..6).map(move |x| (f64::from(x), f64::from(x) + drift)));
    let figures = calibrated(pairs, &Options::default()).unwrap().figures;
    assert_eq!(figures.hysteresis, None);
    assert_relative_eq!(figures.repeatability.unwrap(), 0.1 / 2f64.sqrt(), epsilon = 1e-12);
}

/// Sweeps over 0 to 100 in uneven steps, with a bow of 1, this `lag` behind the reference, and noise on both columns.
fn swept(passes: usize, points: usize, lag: f64, noise: [f64; 2]) -> Vec<(f64, f64)> {
    let mut random = fastrand::Rng::with_seed(7);
    let mut point = |index: usize| {
        let (share, is_up) =
            (((index % points) as f64 + random.f64()) / points as f64, (index / points).is_multiple_of(2));
        let (x, side) = if is_up { (100.0 * share, -1.0) } else { (100.0 - 100.0 * share, 1.0) };
        let reading = x + x * (100.0 - x) / 2500.0 + side * lag;
        (x + noise[0] * normal(&mut random), reading + noise[1] * normal(&mut random))
    };
    (0..passes * points).map(&mut point).collect()
}

#[test]
fn continuous_sweeps_give_hysteresis_nonlinearity_and_repeatability() {
    // In the second, the reference jitters by ten of its steps.
    for (points, noise) in [(200, [0.0, 0.05]), (20_000, [0.05, 0.05]), (12, [0.0, 0.002])] {
        let curve = with(Model::Polynomial { degree: 2 });
        let figures = calibrated(swept(4, points, 1.0, noise), &curve).unwrap().figures;
        assert_relative_eq!(figures.hysteresis.unwrap(), 2.0, epsilon = 0.06);
        assert_relative_eq!(figures.repeatability.unwrap(), noise[0].hypot(noise[1]), max_relative = 0.3);
        // The line runs through the mean of the bow, which is two thirds of its height above its ends.
        // A dozen points do not reach those ends.
        assert!(points == 12 || (figures.nonlinearity.unwrap() - 2.0 / 3.0).abs() < 0.1);
    }
    let table = calibrated(swept(2, 100, 1.0, [0.0; 2]), &with(Model::Lookup { turn: None })).unwrap().figures;
    assert_relative_eq!(table.hysteresis.unwrap(), 2.0, epsilon = 0.01);
    assert_eq!(table.repeatability, None);
}

#[test]
fn a_figure_that_the_points_cannot_give_is_not_measured() {
    let figures = |pairs: Vec<_>| calibrated(pairs, &Options::default()).unwrap().figures;
    let mut back_to_zero: Vec<_> = (0..=10).map(|x| (f64::from(x), f64::from(x * x))).collect();
    back_to_zero.push((0.0, 0.001));
    let mut shuffled = swept(2, 100, 1.0, [0.0; 2]);
    fastrand::Rng::with_seed(1).shuffle(&mut shuffled);
    for pairs in [back_to_zero, shuffled, swept(1, 5000, 1.0, [0.1; 2])] {
        let figures = figures(pairs);
        assert_eq!((figures.hysteresis, figures.repeatability), (None, None));
    }
    let two =
        calibrated([(0.0, 1350.0), (1.0, 5557.0)], &Options { resolution: Some(1.0), ..Options::default() }).unwrap();
    assert_eq!((two.uncertainty.expanded, two.figures.nonlinearity, two.figures.max_residual), (None, None, None));
    assert!(!two.is_conclusive() && two.flaw().is_none());
}

#[test]
fn what_cannot_be_fitted_is_refused() {
    for (pairs, cause) in [
        (vec![(1.0, 1.0), (1.0, 2.0)], "needs 2 different"),
        (vec![(1.0, 5.0), (2.0, 5.0), (3.0, 5.0)], "neither rises nor falls"),
        (vec![(1.0, 1e300), (2.0, -1e300), (3.0, 1e300), (4.0, 0.0)], "too large"),
    ] {
        let message = calibrated(pairs, &Options::default()).unwrap_err().to_string();
        assert!(message.contains(cause), "{message}");
    }
}
