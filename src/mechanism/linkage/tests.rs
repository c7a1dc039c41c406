use std::f64::consts::{PI, TAU};
use std::path::Path;

use approx::{assert_abs_diff_eq, assert_relative_eq};
use proptest::prelude::*;

use super::*;
use crate::mechanism::shape::Point;
use crate::mechanism::{Travel, dwell};

use crate::rig::{Rig, write};
use crate::testing::{rig, seeded};

/// Every kind of joint and of load, on two branches of one crank.
const EVERYTHING: &str = r#"
[mechanism]
kind = "linkage"
output = { along = "S", direction = "20 deg", zero = "lowest" }
gravity = ["1 m/s^2", "-9.81 m/s^2"]

[mechanism.point]
A0 = { kind = "fixed", at = ["0 mm", "0 mm"] }
B0 = { kind = "fixed", at = ["100 mm", "10 mm"] }
L0 = { kind = "fixed", at = ["0 mm", "-90 mm"] }
A = { kind = "crank", pivot = "A0", length = "25 mm" }
P = { kind = "crank", pivot = "A0", length = "30 mm", phase = "70 deg" }
B = { kind = "revolute", from = "A", from_length = "90 mm", to = "B0", to_length = "70 mm", branch = "left" }
K = { kind = "coupler", on = ["A", "B"], at = ["40 mm", "30 mm"] }
S = { kind = "slider", from = "K", length = "200 mm", guide = "A0", direction = "20 deg", offset = "15 mm", branch = "behind" }
L = { kind = "lever", pivot = "L0", pin = "P", length = "180 mm", offset = "12 mm" }
T = { kind = "slider", from = "B", length = "250 mm", guide = ["L0", "L"], offset = "-5 mm", branch = "ahead" }

[mechanism.link]
crank = { on = ["A0", "A"], mass = "1 kg", centre = ["-5 mm", "2 mm"], inertia = "300 kg*mm^2" }
coupler = { on = ["A", "B"], mass = "0.4 kg", centre = ["40 mm", "10 mm"], inertia = "500 kg*mm^2" }
lever = { on = ["L0", "L"], mass = "0.7 kg", inertia = "900 kg*mm^2" }
block = { on = ["T", "L"], mass = "0.2 kg", centre = ["0 mm", "0 mm"], inertia = "50 kg*mm^2" }
slider = { on = "S", mass = "2 kg" }

[mechanism.load]
spring = { distance = ["K", "L"], rate = "0.5 N/mm", relaxed = "20 mm" }
torsion = { angle = ["B0", "B"], against = ["A", "B"], rate = "2 Nm/rad", relaxed = "10 deg", torque = "1 Nm" }
push = { y = "T", force = "-30 N" }
"#;

fn parse(tables: &str) -> crate::error::Result<Linkage> {
    let rig = Rig::parse(Path::new("test.toml"), &format!("format = 1\n{tables}"))?;
    Ok(rig.machine.mechanism.as_linkage().unwrap().clone())
}

fn four_bar(lengths: [f64; 4]) -> Layout {
    FourBar::of(lengths, Branch::Left).layout()
}

/// `EVERYTHING` with each number off by up to a tenth.
fn variants() -> impl Strategy<Value = Linkage> {
    let nominal = parse(EVERYTHING).unwrap();
    let values: Vec<f64> = nominal.parameters().iter().map(|parameter| parameter.value).collect();
    prop::collection::vec(0.9..1.1, values.len()).prop_filter_map("closes", move |factors| {
        let values: Vec<f64> = values.iter().zip(factors).map(|(value, factor)| value * factor).collect();
        Linkage::new(nominal.layout.with_values(&values)).ok()
    })
}

/// From positions alone: speeds are differences, so no derivative of the model takes part.
fn energy(linkage: &Linkage, input: f64, speed: f64) -> f64 {
    let (layout, step) = (linkage.layout(), 1e-5);
    let [before, now, after] = [input - step, input, input + step].map(|input| layout.pose(input));
    let of_link = |link: &Link| {
        let moved = link.centre_of_mass(&after).position() - link.centre_of_mass(&before).position();
        let turned = link.frame.span(&after).at / link.frame.span(&before).at;
        let squares = link.mass * moved.norm_squared() + link.inertia * turned.im.atan2(turned.re).powi(2);
        0.5 * squares * (speed / (2.0 * step)).powi(2)
            - link.mass * layout.gravity.dot(&link.centre_of_mass(&now).position())
    };
    let of_load = |load: &Element| {
        let reading = load.on.read(&now).value;
        0.5 * load.rate * (reading - load.relaxed).powi(2) - load.force * reading
    };
    layout.links.iter().map(of_link).sum::<f64>() + layout.loads.iter().map(of_load).sum::<f64>()
}

proptest! {
    #![proptest_config(seeded(48))]

    #[test]
    fn the_work_of_the_drive_is_the_change_of_energy(
        linkage in variants(), start in -7.0..7.0, speed in -40.0..40.0, acceleration in -300.0..300.0f64,
    ) {
        let (duration, steps) = (0.1, 1000);
        let motion = |t: f64| (start + speed * t + 0.5 * acceleration * t * t, speed + acceleration * t);
        let power = |step: usize| {
            let (input, speed) = motion(duration * step as f64 / steps as f64);
            let load = linkage.load(input);
            (load.inertia * acceleration + 0.5 * load.inertia_slope * speed * speed + load.static_torque) * speed
        };
        let simpson = |i: usize| power(2 * i) + 4.0 * power(2 * i + 1) + power(2 * i + 2);
        let work = (0..steps / 2).map(simpson).sum::<f64>() * duration / steps as f64 / 3.0;
        let [before, after] = [0.0, duration].map(motion).map(|(input, speed)| energy(&linkage, input, speed));
        assert_abs_diff_eq!(work, after - before, epsilon = 1e-6);
    }

    #[test]
    fn the_joint_forces_give_the_same_torque_and_add_up_to_the_shaking_force(
        linkage in variants(), input in -7.0..7.0, speed in -40.0..40.0, acceleration in -300.0..300.0f64,
    ) {
        let mut layout = linkage.layout().clone();
        let weight = |name: &str, carrier| Counterweight { name: name.into(), carrier, mass: 0.3, at: Point::new(0.02, -0.01), inertia: 1e-4 };
        let shaft = counterweight::Carrier::Shaft { pivot: Point::new(0.1, 0.2), ratio: -2 };
        layout.counterweights = vec![weight("a", counterweight::Carrier::Link(layout.links[1].frame)), weight("b", shaft)];
        layout.loads.iter_mut().for_each(|load| (load.friction.coulomb, load.friction.viscous) = (0.5, 0.2));
        let (linkage, motion) = (Linkage::new(layout.clone()).unwrap(), Motion::of_one(input, speed, acceleration));
        let forces = linkage.forces(&motion).unwrap();
        let torque = linkage.dynamics(motion.position).torque(&motion, motion.speed.map(f64::signum));
        assert_abs_diff_eq!(forces.input_torque[0], torque[0], epsilon = 1e-8);

        let on_frame: Plane = forces.joints.iter().filter(|joint| joint.is_in_frame).map(|joint| joint.force).sum();
        let mass = layout.links.iter().map(|link| link.mass).sum::<f64>() + 0.6;
        let push = layout.loads[2].force + layout.loads[2].friction_at(layout.loads[2].on.read(&layout.pose(input)).first * speed);
        let outer = plane(layout.gravity) * mass + Plane::new(0.0, push);
        prop_assert!(track::length(on_frame - outer - forces.shaking.force) < 1e-8);
    }

    #[test]
    fn derivatives_match_differences_and_links_keep_their_length(linkage in variants(), input in -7.0..7.0) {
        let (layout, step) = (linkage.layout(), 1e-5);
        let [before, now, after] = [input - step, input, input + step].map(|input| layout.pose(input));
        let distance = |a: usize, b: usize| (now[a] - now[b]).length().value;
        let beside = |frame: Frame, id: usize| (now[id] - now[frame.origin]).seen_from(frame.span(&now).direction()).at.im;
        for (id, (_, joint)) in layout.points.iter().enumerate() {
            prop_assert!(((after[id].at - before[id].at) / (2.0 * step) - now[id].first).norm_sqr() < 1e-17);
            prop_assert!(((after[id].first - before[id].first) / (2.0 * step) - now[id].second).norm_sqr() < 1e-16);
            let (found, wanted) = match *joint {
                Joint::Revolute { from, from_length, to, to_length, .. } => {
                    ([distance(id, from), distance(id, to)], [from_length, to_length])
                }
                Joint::Slider { from, length, guide, offset, .. } => ([distance(id, from), beside(guide, id)], [length, offset]),
                Joint::Lever { pivot, pin, length, offset } => {
                    ([distance(id, pivot), beside(Frame::between(pivot, id), pin)], [length, offset])
                }
                _ => continue,
            };
            assert_abs_diff_eq!(found[..], wanted[..], epsilon = 1e-13);
        }
    }

    #[test]
    fn a_sweep_gives_each_pose_as_it_is_solved_alone(linkage in variants(), count in 0..20u8) {
        let (layout, inputs, mut swept) = (linkage.layout(), (0..count).map(f64::from), Vec::new());
        layout.sweep(inputs.clone(), |input, pose| swept.push((input, pose.clone())));
        prop_assert_eq!(swept, inputs.map(|input| (input, layout.pose(input))).collect::<Vec<_>>());
    }

    #[test]
    fn a_written_linkage_reads_back(linkage in variants(), input in 0.0..TAU) {
        let again = parse(&write::linkage::tables(linkage.layout(), "mechanism")).unwrap();
        assert_abs_diff_eq!(again.transfer(input).value, linkage.transfer(input).value, epsilon = 1e-9);
        assert_abs_diff_eq!(again.load(input).inertia, linkage.load(input).inertia, epsilon = 1e-9);
        assert_abs_diff_eq!(again.load(input).static_torque, linkage.load(input).static_torque, epsilon = 1e-7);
    }
}

proptest! {
    #![proptest_config(seeded(400))]

    #[test]
    fn a_four_bar_turns_if_and_only_if_grashof_says_so(lengths in [0.01..0.2f64, 0.01..0.1, 0.01..0.2, 0.01..0.2]) {
        let shortest = lengths.into_iter().fold(1.0, f64::min);
        let grashof = 2.0 * (shortest + lengths.into_iter().fold(0.0, f64::max)) < lengths.iter().sum();
        let linkage = Linkage::new(four_bar(lengths));
        prop_assert_eq!(linkage.is_ok(), grashof && lengths[..2].contains(&shortest));
        if let Ok(linkage) = linkage {
            let outputs: Vec<f64> = (-400..800).map(|step| linkage.transfer(f64::from(step) * TAU / 400.0).value).collect();
            prop_assert!(outputs.windows(2).all(|pair| (pair[1] - pair[0]).abs() < PI));
            assert_abs_diff_eq!(outputs[800] - outputs[400], if lengths[0] == shortest { TAU } else { 0.0 }, epsilon = 1e-9);
        }
    }
}

#[test]
fn the_slider_crank_has_its_reference_values() {
    let rig = rig("slider-crank", &[]);
    let (mechanism, inertia) = (&*rig.machine.mechanism, |input| rig.machine.load(input).inertia * 1e6);
    assert_abs_diff_eq!(figures::stroke(mechanism).length(), 0.1, epsilon = 1e-14);
    assert_abs_diff_eq!(figures::least(Travel::Endless, inertia).value, 4750.0, epsilon = 1e-6);
    assert_abs_diff_eq!(figures::greatest(Travel::Endless, inertia).value, 7530.66, epsilon = 0.005);
    assert_abs_diff_eq!(mechanism.transfer(PI + 6.2754f64.to_radians()).value, 0.2e-3, epsilon = 5e-9);
    assert_abs_diff_eq!(dwell::predicted(mechanism, 0.002).unwrap().length.to_degrees(), 12.55, epsilon = 0.1);
}

#[test]
fn the_flying_carrier_has_its_reference_values() {
    let machine = rig("flying-carrier", &[]).machine;
    assert_abs_diff_eq!(figures::stroke(&*machine.mechanism).length(), 0.099_961, epsilon = 5e-7);
    let peaks = [(0.0, PI), (PI, TAU)].map(|(from, to)| {
        figures::greatest(Travel::Between(from, to), |input| machine.load(input).inertia).value / 2e-3
    });
    assert_abs_diff_eq!(peaks[..], [2.238, 2.684], epsilon = 5e-4);
}

#[test]
fn the_four_bar_reproduces_the_papers_table() {
    let mechanism = rig("four-bar", &[]).machine.mechanism;
    for [input, angle, first, second, transmission] in [
        [154.500, 206.6419, 0.0000, 0.4511, 52.1419],
        [183.145, 210.2222, 0.2572, 0.5305, 47.6350],
        [211.786, 220.9612, 0.4727, 0.2993, 54.4970f64],
    ] {
        let found = mechanism.transfer(input.to_radians());
        let mu = mechanism.transmission_angle(Axes::new(input.to_radians(), 0.0)).unwrap();
        assert_abs_diff_eq!([found.value, mu].map(f64::to_degrees)[..], [angle, transmission], epsilon = 0.02);
        assert_abs_diff_eq!([found.first, found.second][..], [first, second], epsilon = 3e-4);
    }
    assert_abs_diff_eq!(
        figures::least_transmission_angle(&*mechanism).unwrap().value.to_degrees(),
        47.56,
        epsilon = 0.005
    );
}

#[test]
fn the_papers_six_bar_has_its_reference_values() {
    let rig = Rig::load(&crate::testing::project("tests/fixtures/paper-six-bar.toml"), &[]).unwrap();
    let mechanism = &*rig.machine.mechanism;
    let [narrow, wide] = [0.01, 0.02].map(|band| dwell::predicted(mechanism, band).unwrap());
    assert_abs_diff_eq!(narrow.stroke.to_degrees(), 21.677, epsilon = 5e-4);
    assert_abs_diff_eq!(
        [narrow.start, narrow.length, wide.length].map(f64::to_degrees)[..],
        [315.0, 101.9, 116.6],
        epsilon = 0.11
    );
    assert_abs_diff_eq!(
        figures::least_transmission_angle(mechanism).unwrap().value.to_degrees(),
        14.412,
        epsilon = 5e-4
    );
}

#[test]
fn a_refusal_names_the_angles_at_which_the_linkage_fails() {
    let refusal = |layout| Linkage::new(layout).unwrap_err().to_string();
    // By the law of cosines, the pin is 130 mm from the rocker's pivot at 118.69°.
    let short = four_bar([0.1, 0.048, 0.07, 0.06]);
    let edge = ((0.1f64.powi(2) + 0.048f64.powi(2) - 0.13f64.powi(2)) / (2.0 * 0.1 * 0.048)).acos().to_degrees();
    assert!(refusal(short.clone()).contains(&format!("from {edge:.2} to {:.2} deg", 360.0 - edge)));
    assert!(Linkage::new(Layout { travel: Travel::Between(-2.0, 2.0), ..short }).is_ok());
    assert!(refusal(four_bar([0.1, 0.01, 0.02, 0.02])).contains("at any input angle"));
    assert!(refusal(four_bar([0.1, 0.03, 0.1, 0.03])).contains("undetermined at an input of"));
    assert!(refusal(Layout::slider_crank(0.05, 0.025, 0.0)).contains("from 30.00 to 150.00 deg"));

    // A gap far narrower than the steps in which the turn is searched.
    let pivot = 0.1 * Point::new(0.008f64.cos(), 0.008f64.sin());
    let barely = FourBar { crank: 0.03, coupler: 0.07, rocker: 0.06 - 1e-8, rocker_pivot: pivot, branch: Branch::Left };
    assert!(refusal(barely.layout()).contains("from 180.4"));
}

#[test]
fn a_longer_crank_leaves_the_sensors_zero_where_it_was() {
    let nominal = rig("slider-crank", &[]).machine.mechanism;
    let longer = |parameter: &Parameter| parameter.value + if parameter.key == "crank" { 1e-3 } else { 0.0 };
    let built = nominal.varied(&nominal.parameters().iter().map(longer).collect::<Vec<_>>()).unwrap();
    assert_abs_diff_eq!([PI, 0.0].map(|input| built.transfer(input).value)[..], [-0.001, 0.101], epsilon = 1e-14);
}

#[test]
fn every_parameter_is_a_key_of_the_rig_file() {
    let general = Rig::parse(Path::new("test.toml"), &format!("format = 1\n{EVERYTHING}")).unwrap();
    for rig in [general, rig("slider-crank", &[]), rig("flying-carrier", &[]), rig("cam-table", &[])] {
        for (index, Parameter { key, dim, value }) in rig.machine.mechanism.parameters().into_iter().enumerate() {
            let wanted = if key == "load.push.rate" { 0.0 } else { value * 1.01 + 1e-4 };
            let changed = rig.with(&[format!("mechanism.{key}={}", write::quantity(wanted, dim))]).unwrap();
            assert_relative_eq!(changed.machine.mechanism.parameters()[index].value, wanted, max_relative = 1e-9);
        }
    }
}

#[test]
fn a_process_force_and_friction_reach_the_crank_through_the_lever() {
    let load =
        "mechanism.load.cut={x='B', force='-100 N', during=['-100 deg', '-80 deg'], coulomb='8 N', viscous='40 N*s/m'}";
    let machine = rig("slider-crank", &[load]).machine;
    let [cutting, idle] = [1.5 * PI, 0.5 * PI].map(|input| machine.load(input));
    assert_abs_diff_eq!([cutting.static_torque, idle.static_torque][..], [5.0, 0.0], epsilon = 1e-12);
    assert_abs_diff_eq!([idle.coulomb, idle.viscous][..], [0.4, 0.1], epsilon = 1e-12);
}

#[test]
fn a_dwell_is_measured_from_noisy_samples_in_any_order() {
    let mechanism = rig("dwell-six-bar", &[]).machine.mechanism;
    let mut random = fastrand::Rng::with_seed(3);
    let mut sample = |_| (40.0 * random.f64(), 2e-4 * (random.f64() - 0.5));
    let samples: Vec<_> =
        (0..3000).map(&mut sample).map(|(x, noise)| (x, mechanism.transfer(x).value + noise)).collect();
    let measured = dwell::measured(Travel::Endless, samples.iter().copied(), 0.01).unwrap();
    let predicted = dwell::predicted(&*mechanism, 0.01).unwrap();
    assert_abs_diff_eq!([measured.start, measured.length][..], [predicted.start, predicted.length], epsilon = 0.005);
    let with_a_gap = samples.into_iter().filter(|(input, _)| input % TAU > 0.3);
    assert_eq!(dwell::measured(Travel::Endless, with_a_gap, 0.01), None);
}

#[test]
fn the_control_cycles_calls_do_not_allocate() {
    let all: [Arc<dyn Mechanism>; 2] = [Arc::new(parse(EVERYTHING).unwrap()), rig("cam-table", &[]).machine.mechanism];
    for mechanism in all {
        let at = Axes::new(1.0, 0.0);
        let counted = allocation_counter::measure(|| {
            std::hint::black_box((mechanism.kinematics(at), mechanism.dynamics(at)));
        });
        assert_eq!(counted.count_total, 0);
    }
}
