use std::f64::consts::TAU;

use approx::assert_abs_diff_eq;
use proptest::prelude::*;

use super::atlas::{self, Match, Query};
use super::dead_centre::{self, Follower};
use super::four_bar::{self, Position, Rules, Types};
use super::precision::{self, Defect};
use super::target::{Path, Wanted};
use crate::mechanism::linkage::{Branch, FourBar, Layout, Linkage};
use crate::mechanism::shape::Point;
use crate::mechanism::{Mechanism, figures};
use crate::numeric::scalar::wrap_signed;
use crate::testing::seeded;

const CRANK_ROCKERS: Rules =
    Rules { types: Types::CrankRocker, min_transmission: 0.0, max_ratio: 20.0, overtravel: 0.0 };

fn crank_rockers() -> impl Strategy<Value = FourBar> {
    (0.01..0.06, 0.03..0.2, 0.03..0.2, any::<bool>())
        .prop_map(|(crank, coupler, rocker, left)| {
            FourBar::of([0.1, crank, coupler, rocker], if left { Branch::Left } else { Branch::Right })
        })
        .prop_filter("a crank-rocker", |four_bar| four_bar.least_transmission_angle() > Some(0.1))
}

/// The crank angle from the outer dead centre to the inner, the stroke, β and the least transmission angle,
/// found by turning the linkage.
fn dead_centres(layout: Layout, outer_is_lowest: bool) -> [f64; 4] {
    let linkage = Linkage::new(layout).unwrap();
    let stroke = figures::stroke(&linkage);
    let [outer, inner] =
        if outer_is_lowest { [stroke.lowest, stroke.highest] } else { [stroke.highest, stroke.lowest] };
    let least = figures::least_transmission_angle(&linkage).unwrap().value;
    [(inner.input - outer.input).rem_euclid(TAU), stroke.length(), wrap_signed(outer.input, TAU), least]
}

fn check_dead_centres(original: Layout, follower: impl Fn(f64) -> Follower) {
    let rocks = matches!(follower(0.0), Follower::Rocker { .. });
    let wanted = dead_centres(original, rocks);
    let task = dead_centre::Task { crank_angle: wanted[0], follower: follower(wanted[1]) };
    let same = dead_centres(task.layout(task.ratio_for(wanted[2], 1e3).unwrap()), rocks);
    assert_abs_diff_eq!(same[..], wanted[..], epsilon = 1e-6);
    let ratio = task.best_ratio(1e3);
    let best = dead_centres(task.layout(ratio), rocks);
    assert_abs_diff_eq!(
        best[..],
        [wanted[0], wanted[1], task.beta(ratio), task.transmission_angle(ratio)],
        epsilon = 1e-6
    );
    assert!(best[3] >= wanted[3] - 1e-9);
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn a_crank_rockers_own_dead_centres_give_it_back_or_a_better_one(four_bar in crank_rockers()) {
        let layout = FourBar { branch: Branch::Left, ..four_bar }.layout();
        check_dead_centres(layout, |swing| Follower::Rocker { swing, frame: 0.1 });
    }

    #[test]
    fn the_closed_forms_for_any_four_bar_agree_with_turning_it(
        lengths in [0.02..0.2, 0.02..0.2, 0.02..0.2, 0.02..0.2], left: bool, low in -7.0..7.0, swing in 0.1..6.0,
    ) {
        let (rules, branch) = (Rules { types: Types::Any, ..CRANK_ROCKERS }, if left { Branch::Left } else { Branch::Right });
        let (travel, least) = (rules.travel([low, low + swing]), rules.transmission(lengths, [low, low + swing]));
        let linkage = Linkage::new(Layout { travel, ..FourBar::of(lengths, branch).layout() });
        prop_assert_eq!(linkage.is_ok(), least > 0.0);
        let turns = Linkage::new(FourBar::of(lengths, branch).layout()).is_ok();
        prop_assert_eq!(turns, ["crank-rocker", "drag-link"].contains(&four_bar::type_name(lengths)));
        if let Ok(linkage) = linkage {
            assert_abs_diff_eq!(figures::least_transmission_angle(&linkage).unwrap().value, least, epsilon = 1e-6);
            let output = |input| Position::new(lengths, branch, input).output(lengths, input);
            for input in travel.steps(9) {
                let turned = linkage.transfer(input);
                let moved = [output(input)[0] - output(low)[0], output(input)[1]];
                assert_abs_diff_eq!(moved[..], [turned.value - linkage.transfer(low).value, turned.first], epsilon = 1e-6);
            }
        }
    }

    #[test]
    fn a_slider_cranks_own_dead_centres_give_it_back_or_a_better_one(crank in 0.01..0.05, coupler in 0.1..0.2, offset in -0.045..0.045) {
        check_dead_centres(Layout::slider_crank(crank, coupler, offset), |stroke| Follower::Slider { stroke });
    }

    #[test]
    fn a_crank_rockers_own_points_give_a_linkage_that_meets_them(
        four_bar in crank_rockers(), start in 0.0..TAU, step in 0.2..1.1, (rows, slopes) in (2..=5u8, 0..=2u8)
            .prop_filter("three to five conditions", |(rows, slopes)| (3..=5).contains(&(rows + slopes))),
    ) {
        let original = Linkage::new(four_bar.layout()).unwrap();
        let point = |row: u8| {
            let (input, first) = (step * f64::from(row), original.transfer(start).value);
            let found = original.transfer(start + input);
            Wanted { input, output: found.value - first, slope: (row < slopes).then_some(found.first) }
        };
        let points: Vec<Wanted> = (0..rows).map(point).collect();
        let found = precision::Task::new(points.clone(), 0.1, 1.0, CRANK_ROCKERS).best().unwrap();
        prop_assert_eq!(found.defect, None);
        prop_assert!(found.four_bar.least_transmission_angle() > four_bar.least_transmission_angle().map(|mu| mu - 1e-4));
        let linkage = Linkage::new(found.four_bar.layout()).unwrap();
        for wanted in &points {
            let reached = linkage.transfer(found.start + wanted.input);
            assert_abs_diff_eq!(wrap_signed(reached.value - found.output_start - wanted.output, TAU), 0.0, epsilon = 1e-6);
            assert_abs_diff_eq!(reached.first, wanted.slope.unwrap_or(reached.first), epsilon = 1e-6);
        }
    }
}

#[test]
fn the_special_cases_meet_their_dead_centres() {
    let swing = 40f64.to_radians();
    for degrees in [180.0, 220.0f64] {
        let task =
            dead_centre::Task { crank_angle: degrees.to_radians(), follower: Follower::Rocker { swing, frame: 0.1 } };
        assert!(task.special_case().is_some());
        let found = dead_centres(task.layout(task.best_ratio(10.0)), true);
        assert_abs_diff_eq!(found[..2], [task.crank_angle, swing], epsilon = 1e-9);
        if degrees == 220.0 {
            assert_abs_diff_eq!(found[2].to_degrees(), 70.0, epsilon = 1e-6);
            assert_eq!(task.ratio_for(50f64.to_radians(), 10.0), None);
        }
    }
}

#[test]
fn points_from_both_branches_are_a_branch_defect() {
    let [left, right] = [Branch::Left, Branch::Right]
        .map(|branch| Linkage::new(FourBar::of([0.1, 0.03, 0.09, 0.07], branch).layout()).unwrap());
    let point =
        |(linkage, input): (&Linkage, f64)| Wanted { input, output: linkage.transfer(input).value, slope: None };
    let points = [(&left, 0.0), (&left, 1.0), (&left, 2.0), (&right, 3.0), (&right, 4.0)].map(point).to_vec();
    let all = precision::Task::new(points, 0.1, 1.0, CRANK_ROCKERS).isolated();
    let same = all.iter().find(|found| (found.four_bar.crank - 0.03).abs() < 1e-9).unwrap();
    assert_eq!(same.defect, Some(Defect::Branch));
}

#[test]
fn the_atlas_finds_hoeckens_straight_line() {
    let matches = atlas::search(&Query::Straight(180f64.to_radians()), 1.0, 0.35);
    let found = matches.iter().take(20).find(|found| found.entry.four_bar.lengths() == [2.0, 1.0, 2.5, 2.5]);
    assert!(found.is_some_and(|found| found.error < 0.003), "{found:?}");
    assert_eq!(found.map(|found| found.entry.point), Some(Point::new(5.0, 0.0)));
}

#[test]
fn the_atlas_places_a_mirrored_curve_on_the_path() {
    let usable = |entry: &atlas::Entry| entry.four_bar.least_transmission_angle() > Some(0.95);
    let entry = atlas::entries().into_iter().filter(usable).nth(20).unwrap();
    let moved = |at: &Point| nalgebra::Rotation2::new(0.7) * Point::new(-at.x, at.y) + Point::new(0.3, -0.1);
    let curve: Vec<Point> = Match::plain(entry, 0.015).curve().iter().map(moved).collect();
    for (points, within) in [(&curve[..], 2e-4), (&curve[10..45], 1e-3)] {
        let best = atlas::search(&Query::Path(Path { points: points.to_vec(), timing: None }), 1.0, 0.95)[0];
        let layout = best.layout();
        let traced: Vec<Point> =
            layout.travel.steps(2000).map(|input| layout.pose(input)[atlas::K].position()).collect();
        for wanted in points {
            assert!(traced.iter().any(|at| (at - wanted).norm() < within), "{wanted} {best:?}");
        }
    }
}
