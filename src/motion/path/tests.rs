use std::f64::consts::{PI, TAU};
use std::path::Path;

use crate::error::{ErrorKind, Result};
use crate::mechanism::Axes;
use crate::mechanism::machine::{Axis, Limits};
use crate::motion::{Plan, plan, transition};
use crate::rig::Rig;

const H_BOT: &str = "kind='h-bot'\nradius='16 mm'\nwidth='500 mm'\nheight='400 mm'\npretension='300 N'\ncarriage_mass='2 kg'\ntool_mass='1 kg'";
const CROSS_SLIDE: &str = "kind='cross-slide'\ncrank_1='60 mm'\ncoupler_1='200 mm'\npivot_1=['-200 mm','0 mm']\n\
    crank_2='60 mm'\ncoupler_2='220 mm'\npivot_2=['0 mm','-220 mm']\nslide_mass='2 kg'\ntool_mass='1 kg'";
const THERE_AND_BACK: &str = "start=['0 mm','0 mm']\npath=[{line=['50 mm','0 mm']},{line=['0 mm','0 mm']}]";
const CIRCLE: &str = "start=['40 mm','0 mm']\npath=[{circle=['0 mm','0 mm']}]";

fn rig_at(path: &Path, mechanism: &str, motion: &str) -> Result<Rig> {
    let mut rig = Rig::parse(path, &format!("format=1\n[mechanism]\n{mechanism}\n[motion]\ntask='path'\n{motion}"))?;
    let limits = Limits { torque: 2.0, speed: 150.0, ..Limits::default() };
    rig.machine.axes = [Axis { motor_inertia: 1e-4, limits, ..Axis::default() }; 2];
    Ok(rig)
}

fn planned(mechanism: &str, motion: &str) -> Result<(Rig, Plan)> {
    let rig = rig_at(Path::new("test.toml"), mechanism, motion)?;
    let plan = plan(rig.motion.as_ref().unwrap(), &rig.machine)?;
    Ok((rig, plan))
}

/// The tool's place and velocity at times that fall between the knots.
fn traced(rig: &Rig, plan: &Plan) -> Vec<(Axes, Axes)> {
    let at = |step: i32| {
        let motion = plan.profile.at(plan.profile.period() * f64::from(step) / 997.0);
        let kinematics = rig.machine.mechanism.kinematics(motion.position);
        (kinematics.output, kinematics.jacobian * motion.speed)
    };
    (0..997).map(at).collect()
}

#[test]
fn a_circle_runs_at_its_speed_without_a_stop() {
    for mechanism in [H_BOT, CROSS_SLIDE] {
        let (rig, plan) = planned(mechanism, &format!("speed='0.2 m/s'\n{CIRCLE}")).unwrap();
        assert!((plan.profile.period() - TAU * 0.04 / 0.2).abs() < 1e-9);
        assert!(plan.profile.advance().norm() < 1e-12);
        for (point, velocity) in traced(&rig, &plan) {
            assert!((point.norm() - 0.04).abs() < 1e-9 && (velocity.norm() - 0.2).abs() < 1e-6);
            assert!(point.perp(&velocity) > 0.0);
        }
    }
}

#[test]
fn a_transition_leads_both_axes_from_one_path_into_another() {
    for mechanism in [H_BOT, CROSS_SLIDE] {
        let (rig, circle) = planned(mechanism, &format!("speed='0.2 m/s'\n{CIRCLE}")).unwrap();
        let (_, line) = planned(mechanism, &format!("speed='0.1 m/s'\n{THERE_AND_BACK}")).unwrap();
        for (from, to) in [(&circle.profile, &line.profile), (&line.profile, &circle.profile)] {
            let change = transition(from, to, &rig.machine).unwrap();
            let joints = change.breaks().into_iter().filter(|time| (1e-9..change.period() - 1e-9).contains(time));
            let ends = [(change.at(0.0), from.at(0.0)), (change.at(change.period() - 1e-11), to.at(0.0))];
            for (a, b) in joints.map(|time| (change.at(time - 1e-11), change.at(time + 1e-11))).chain(ends) {
                assert!((a.position - b.position).norm() < 1e-7 && (a.speed - b.speed).norm() < 1e-6, "{a:?} {b:?}");
                assert!((a.acceleration - b.acceleration).norm() < 1e-3, "{a:?} {b:?}");
            }
        }
    }
}

#[test]
fn a_transition_that_would_slacken_the_belt_is_refused() {
    let loose = H_BOT.replace("300 N", "3 N");
    let [(rig, left), (_, right)] = [-100, 100].map(|x| {
        let circle = format!("period='250 ms'\nstart=['{x} mm','1 mm']\npath=[{{circle=['{x} mm','0 mm']}}]");
        planned(&loose, &circle).unwrap()
    });
    let error = transition(&left.profile, &right.profile, &rig.machine).unwrap_err();
    assert!(error.to_string().contains("goes slack"), "{error}");
}

#[test]
fn without_a_speed_a_path_takes_its_share_of_the_limits() {
    // On a circle, each motor's torque is a sine whose amplitude follows from the two masses.
    let [along_x, along_y] = [3.0, 1.0].map(|mass: f64| 0.5 * mass * 0.016 + 1e-4 / 0.016);
    let (by_torque, by_speed) = ((0.04 * along_x.hypot(along_y) / 1.8).sqrt(), 0.04 * 2f64.sqrt() / 0.016 / 75.0);
    for (usage, expected) in [(90, TAU * by_torque), (50, TAU * by_speed)] {
        let (_, plan) = planned(H_BOT, &format!("usage='{usage} %'\n{CIRCLE}")).unwrap();
        assert!((plan.profile.period() / expected - 1.0).abs() < 1e-4, "{}", plan.profile.period());
    }
    for mechanism in [H_BOT, CROSS_SLIDE] {
        let (_, plan) = planned(mechanism, THERE_AND_BACK).unwrap();
        let peak = plan.figures[0].peak_torque.max(plan.figures[1].peak_torque);
        assert!((1.58..1.62).contains(&peak), "{peak}");
    }
}

#[test]
fn the_tool_stops_at_corners_and_stays_on_lines_and_arcs() {
    let motion = "period='3 s'\nstart=['-30 mm','0 mm']\npath=[{line=['30 mm','0 mm'],dwell='1 s'},\
                  {arc=['-30 mm','0 mm'],centre=['0 mm','0 mm'],turn='clockwise'}]";
    let (rig, plan) = planned(CROSS_SLIDE, motion).unwrap();
    assert!((plan.profile.period() - 3.0).abs() < 1e-12);
    let trace = traced(&rig, &plan);
    for (point, _) in &trace {
        assert!(point.y.abs().min((point.norm() - 0.03).abs()) < 1e-8 && point.y < 1e-8, "{point}");
    }
    let resting = trace.iter().filter(|(_, velocity)| velocity.norm() < 1e-9).count();
    assert!((331..=335).contains(&resting), "{resting}");
    let travelled: f64 = trace.iter().map(|(_, velocity)| velocity.norm() * 3.0 / 997.0).sum();
    assert!((travelled - 0.06 - PI * 0.03).abs() < 1e-5);
}

#[test]
fn a_closed_table_of_points_becomes_a_smooth_loop() {
    let folder = tempfile::tempdir().unwrap();
    let row = |step: i32| (f64::from(step) * TAU / 72.0).sin_cos();
    let rows: String = (0..=72).map(row).map(|(sin, cos)| format!("{:.6},{:.6}\n", 2.0 * sin, 40.0 * cos)).collect();
    std::fs::write(folder.path().join("ellipse.csv"), format!("y [cm],x [mm]\n{rows}")).unwrap();
    let motion = "speed='0.1 m/s'\nstart=['40 mm','0 mm']\npath=[{table='ellipse.csv'}]";
    let rig = rig_at(&folder.path().join("test.toml"), H_BOT, motion).unwrap();
    for (point, velocity) in traced(&rig, &plan(rig.motion.as_ref().unwrap(), &rig.machine).unwrap()) {
        assert!(((point.x / 0.04).hypot(point.y / 0.02) - 1.0).abs() < 1e-4);
        assert!((velocity.norm() - 0.1).abs() < 1e-5);
    }
}

#[test]
fn the_toroid_keeps_aiming_at_a_moving_target() {
    let toroid = "kind='toroid'\nradius='30 mm'\nwheel_radius='40 mm'\naxle_distance='0 mm'\npretension='50 N'";
    let motion =
        "period='2 s'\nstart=['2 m','-1 m','1 m']\npath=[{follow=['2 m','1 m','1 m']},{follow=['2 m','-1 m','1 m']}]";
    let (rig, plan) = planned(toroid, motion).unwrap();
    for (aim, _) in traced(&rig, &plan) {
        assert!((2.0 * aim[1].tan() / aim[0].cos() - 1.0).abs() < 1e-6);
    }
}

#[test]
fn what_the_mechanism_cannot_do_is_refused_with_the_place() {
    let far = THERE_AND_BACK.replace("50 mm", "300 mm");
    let cusp = "start=['0 mm','0 mm']\npath=[{spline=[['20 mm','0 mm'],['10 mm','0 mm']]},{line=['0 mm','0 mm']}]";
    for (mechanism, motion, words) in [
        (
            H_BOT.into(),
            &far[..],
            "motion.path.1 (line), at x = 186.000 mm, y = 0.000 mm: the path leaves the workspace: `carriage`",
        ),
        (CROSS_SLIDE.into(), &far, "x = 59.9"),
        (CROSS_SLIDE.into(), &far, "singular position"),
        (H_BOT.replace("300 N", "10 N"), CIRCLE, "goes slack"),
        (format!("{H_BOT}\ngravity=['0 m/s^2','-400 m/s^2']"), CIRCLE, "at any speed"),
        (H_BOT.into(), &format!("period='10 ms'\n{CIRCLE}"), "takes at least"),
        (H_BOT.into(), cusp, "turns back"),
    ] {
        let error = planned(&mechanism, motion).unwrap_err();
        assert!(error.to_string().contains(words) && error.kind() == ErrorKind::Infeasible, "{error}");
    }
}

#[test]
fn a_path_that_is_wrongly_drawn_is_bad_input() {
    for (pieces, words) in [
        ("{line=['5 mm','0 mm']}", "must close"),
        ("{line=['0 mm','0 mm']}", "ends where it starts"),
        ("{spline=[]}", "ends where it starts"),
        ("{circle=['0 mm','0 mm']}", "ends where it starts"),
        ("{arc=['9 mm','0 mm'],centre=['4 mm','0 mm']}", "ends 5.000 mm from it"),
        ("{line=['5 mm','0 mm'],circle=['1 mm','0 mm']}", "exactly one"),
        ("{look_at=['1 m','0 m','0 m']}", "cannot aim"),
        ("{line=['5 deg','0 mm']}", "expected a length"),
        ("", "from 1 to"),
    ] {
        let error = planned(H_BOT, &format!("start=['0 mm','0 mm']\npath=[{pieces}]")).unwrap_err();
        assert!(error.to_string().contains(words) && error.kind() == ErrorKind::Input, "{error}");
    }
}
