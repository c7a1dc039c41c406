use approx::assert_abs_diff_eq;
use proptest::prelude::*;

use super::*;
use crate::mechanism::band::end::Form;
use crate::mechanism::linkage::track::{Plane, cross, dot, length, unit};
use crate::mechanism::linkage::{Layout, Linkage};
use crate::numeric::spline::Ends;

const SPRING: Spring = Spring { rate: 938.0, initial_tension: 0.0, preload: 0.04 };
const PRELOAD: Freedom = Freedom { preload: true, method: false };

fn task(degrees: f64, torque: impl Fn(f64) -> f64) -> Task {
    let (inputs, torques): (Vec<_>, Vec<_>) =
        Travel::Between(0.0, degrees.to_radians()).steps(90).map(|at| (at, torque(at))).unzip();
    Task {
        curve: Arc::new(Spline::through(&inputs, &torques, Ends::Open).unwrap()),
        purpose: Purpose::Balancer(SPRING),
        method: Method::Exact,
        end: End { anchor: 0.25, form: Form::Eyelet },
        side: Side::Left,
        thickness: 0.0,
        limits: Limits {
            bend_radius: 0.0,
            room: f64::INFINITY,
            travel: f64::INFINITY,
            spring_length: 0.0,
            bore: None,
            remaining: None,
        },
    }
}

fn door() -> Task {
    task(90.0, |input| 2.943 * (input - 45f64.to_radians()).cos())
}

fn largest(design: &Design, of: impl Fn(&Station) -> f64) -> f64 {
    design.stations.iter().map(|station| of(station).abs()).fold(0.0, f64::max)
}

fn torque_left(task: &Task) -> f64 {
    let design = task.design().unwrap_or_else(|refusal| panic!("{:?}: {}", task.end, refusal.error));
    largest(&design, |station| task.remainder(&design.cam, station.input))
}

#[test]
fn the_envelope_is_the_evolute_of_the_bands_end() {
    // The point where band and spring meet, seen from the cam, in closed form.
    let hook = |input: f64| {
        let (sin, cos) = (input - 45f64.to_radians()).sin_cos();
        let travel = (0.04f64.powi(2) + 2.0 * 2.943 / 938.0 * (sin + 0.5f64.sqrt())).sqrt();
        let slope = (2.943 * cos / (938.0 * travel) / 0.25).asin();
        (-unit(-slope) * travel + 0.25) * unit(-input)
    };
    let evolute = |input: f64| {
        let (before, at, after) = (hook(input - 1e-4), hook(input), hook(input + 1e-4));
        let (first, second) = ((after - before) / 2e-4, (after + before - at * 2.0) / 1e-8);
        at + Plane::i() * first * dot(first, first) / cross(first, second)
    };
    let apart = largest(&door().design().unwrap(), |station| length(station.contact - evolute(station.input)));
    assert!(apart < 1e-6, "{apart}");
}

#[test]
fn hains_method_converges_with_the_square_of_its_step() {
    let exact = door().design().unwrap();
    let error = |degrees: f64| {
        let design = Task { method: Method::Hain(degrees.to_radians()), ..door() }.design().unwrap();
        let apart = |(a, b): (&Station, &Station)| [(a.moved - b.moved).abs(), length(a.contact - b.contact)];
        design
            .stations
            .iter()
            .zip(&exact.stations)
            .map(apart)
            .fold([0.0f64; 2], |a, b| [a[0].max(b[0]), a[1].max(b[1])])
    };
    let errors = [5.0, 2.5, 1.25, 0.25].map(error);
    assert!(errors[0][0] > 1e-6 && errors.windows(2).all(|pair| pair[1][0] < pair[0][0] / 3.0), "{errors:?}");
    assert!(errors[3][0] < 1e-6 && errors[3][1] < 5e-6, "{errors:?}");
}

#[test]
fn the_band_meets_no_corner_between_its_clamp_and_the_flank() {
    for (task, has_lead) in [(door(), false), (task(120.0, |input| 1.0 + input), true)] {
        let Design { plate, stations, .. } = task.design().unwrap();
        let corners = plate.outline.corners();
        let index = |point: Plane| corners.iter().position(|corner| length(corner - point) < 1e-9).unwrap();
        let (start, count) = (index(stations[0].contact), corners.len());
        let steps = (index(plate.clamp) + count - start) % count;
        assert_eq!(steps > 0, has_lead);
        for at in start + count..start + count + steps {
            let [before, here, after] = [at - 1, at, at + 1].map(|index| corners[index % count]);
            assert!(cross(here - before, after - here) < 0.02 * length(here - before) * length(after - here));
        }
    }
}

#[test]
fn a_higher_degree_leaves_less_torque() {
    let left = [1, 2, 3, 4, 5].map(|degree| torque_left(&Task { method: Method::Polynomial(degree), ..door() }));
    assert!(left.is_sorted_by(|a, b| a > b) && left[0] > 0.5 && left[4] < 0.01, "{left:?}");
}

#[test]
fn a_torque_that_rises_like_the_spring_gives_a_round_pulley() {
    let spring = Spring { initial_tension: 5.0, ..SPRING };
    let task = Task { thickness: 0.002, ..task(300.0, |input| 0.03 * spring.force(0.03 * input)).with_spring(spring) };
    let design = task.design().unwrap();
    assert!(largest(&design, |station| length(station.contact) - 0.029) < 1e-9);
    assert_abs_diff_eq!(design.min_curvature_radius, 0.029, epsilon = 1e-6);
}

#[test]
fn every_end_balances_the_door_by_both_constructions() {
    let linkage = Arc::new(Linkage::new(Layout::slider_crank(0.1, 0.3, 0.0)).unwrap());
    let point = linkage.layout().find("B").unwrap();
    for form in [
        Form::Spring,
        Form::Pulley { radius: 0.03, crossed: false },
        Form::Pulley { radius: 0.03, crossed: true },
        Form::Slider { direction: 3.0 },
        Form::Rocker { radius: 0.12, start: 1.4 },
        Form::Linkage { linkage, point, radius: 0.1, start: 1.0 },
    ] {
        for method in [Method::Exact, Method::Hain(0.01)] {
            let task = Task { end: End { anchor: 0.3, form: form.clone() }, method, thickness: 5e-4, ..door() };
            let left = torque_left(&task.settled(PRELOAD).unwrap());
            assert!(left < 1e-3, "{form:?} {method:?}: {left}");
        }
    }
}

#[test]
fn a_lever_arm_may_be_negative_or_pass_through_zero() {
    let lifting = task(90.0, |input| -2.943 * (input - 45f64.to_radians()).cos());
    // The preload holds 0.75 J, which the lift has used up after 18.1 deg.
    let refusal = lifting.design().unwrap_err().error.to_string();
    assert!(refusal.contains("goes slack from 18.2 to 90.0 deg"), "{refusal}");
    let design = lifting.with_spring(Spring { preload: 0.102344, ..SPRING }).design().unwrap();
    assert_abs_diff_eq!(design.stations[360].lever, -0.055464, epsilon = 1e-5);
    assert_eq!(design.cam.parts().winding, -1.0);

    let reversing = task(60.0, |input| 2.0 * (input + 0.9).cos() + 0.2).settled(PRELOAD).unwrap();
    let design = reversing.design().unwrap();
    assert!(design.stations[0].lever > 0.0 && design.stations[240].lever < 0.0 && design.plate.bore.is_none());
    assert!(torque_left(&reversing) < 1e-3);
}

proptest! {
    #![proptest_config(crate::testing::seeded(16))]
    #[test]
    fn any_torque_is_balanced_or_refused(
        mean in -4.0..4.0, wave in 0.0..1.5, order in 0.5..3.0, phase in 0.0..6.3, degrees in 10.0..360.0,
    ) {
        match task(degrees, |input| mean + wave * f64::sin(order * input + phase)).settled(PRELOAD) {
            Ok(task) => prop_assert!(torque_left(&task) < 2e-3),
            Err(Refusal { error, .. }) => prop_assert!(error.message().contains(" deg"), "{error}"),
        }
    }
}
