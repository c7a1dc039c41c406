//! A prescribed torque stays within the limits of speed and travel, whatever happens.

use std::f64::consts::TAU;

use super::*;
use crate::control::{ControlCommand, Fault, Reaction};
use crate::runtime::session_link::LoopInput;
use crate::signal::fault::FaultCode;
use crate::signal::reply::CommandId;
use crate::text::short;
use crate::units::RPM;

/// A constant torque on the four-bar, whose drive may turn at 1000 rpm.
fn pushed(torque: &str, speed_limit: &str, overrides: &[&str], faults: &str) -> Trial {
    let task = format!(
        "motion={{ task = 'torque', over = 'time', period = '100 ms', speed_limit = '{speed_limit}', points = [['0 s', '{torque}']] }}"
    );
    Trial::with_faults("four-bar", &[&[&task, "drive.main.mode=torque"], overrides].concat(), faults)
}

fn top_speed(trial: &Trial) -> f64 {
    let speed = |pair: &[Truth]| (pair[10].inputs[0] - pair[0].inputs[0]) / (pair[10].reached - pair[0].reached);
    crate::numeric::statistics::largest(trial.truth().windows(11).map(speed))
}

#[test]
fn a_prescribed_torque_does_its_work_stays_inside_the_speed_limit_and_is_caught_at_the_stop() {
    let task = "motion={ task = 'torque', over = 'time', period = '500 ms', speed_limit = '600 rpm', points = [['0 s', '0.2 Nm']] }";
    let mut trial = Trial::new("slider-crank", &[task, "drive.main.mode=torque"]);
    let from = trial.started().angle();
    trial.wait(0.15);
    let [before, now, after] = trial.truth()[trial.truth().len() - 3..] else { unreachable!() };
    let inertia = trial.coordinator.snapshot().rig.machine.load(now.inputs[0]).inertia;
    let energy = 0.5 * inertia * ((after.inputs[0] - before.inputs[0]) / 2e-3).powi(2);
    approx::assert_relative_eq!(energy, 3.0 * 0.2 * (now.inputs[0] - from), max_relative = 0.03);
    // The limit bounds the peaks of the speed; where the inertia grows, the torque is too small to keep it up.
    let from = trial.wait(1.0).angle();
    let rpm = 3.0 * 60.0 * (trial.wait(2.0).angle() - from) / (2.0 * TAU);
    assert!((540.0..600.0).contains(&rpm), "{rpm}");
    trial.command(Command::Stop).until_stage(Stage::Holding).wait(0.3);
    assert!(trial.speed() < 0.02 && trial.latest().stage == Stage::Holding);
}

#[test]
fn it_does_not_run_away_while_the_drive_is_not_heard() {
    let began = pushed("1 Nm", "900 rpm", &[], "").started().latest().time;
    let silence = format!("{{ at = '{} s', kind = 'drop', device = 'bus.can', count = 560 }}", began + 0.02);
    let mut trial = pushed("1 Nm", "900 rpm", &[], &silence);
    trial.started().until_stage(Stage::Fault).wait(0.5);
    assert!(trial.fault_code() == FaultCode::DeviceLost, "{:#?}", trial.events());
    assert!(top_speed(&trial) < 900.0 * RPM, "{} rpm", top_speed(&trial) / RPM);
}

#[test]
fn it_stops_inside_the_range_at_any_speed() {
    for (gear_ratio, speed_limit, speed, end) in
        [(20, "80 rpm", 0.2, 30.0), (1, "300 rpm", 1.0, 300.0), (1, "900 rpm", 1.0, 3000.0)]
    {
        let overrides = [
            format!("drive.main.gear_ratio={gear_ratio}"),
            format!("drive.main.limits.position=['-10 deg', '{end} deg']"),
        ];
        let mut trial = pushed("0.5 Nm", speed_limit, &overrides.each_ref().map(String::as_str), "");
        trial.command(Command::Speed(speed)).started().until_stage(Stage::Fault);
        trial.until(|sample| sample.drives[0].is_some_and(|axis| axis.planned.is_none()));
        assert!(trial.fault_code() == FaultCode::PositionLimit, "{:#?}", trial.events());
        let reached = trial.angle().to_degrees();
        assert!((0.6 * end..=end).contains(&reached), "{reached} of {end} deg");
    }
}

#[test]
fn a_heavy_axis_keeps_its_power_until_it_has_braked() {
    let mut trial = pushed("5 Nm", "900 rpm", &["drive.main.inertia=0.3 kg*m^2"], "");
    let from = trial.started().wait(8.0).truth().len();
    trial.coordinator.requests.push_back(LoopInput::Command(
        CommandId(0),
        ControlCommand::Fail(Fault::general(FaultCode::Internal, short!("planted"), Reaction::QuickStop)),
    ));
    trial.wait(8.0);
    let braking = trial.truth()[from..].iter().take_while(|truth| truth.demands[0] == Demand::QuickStop).count();
    let [before, at] = [20, 0].map(|back| trial.truth()[from + braking - back].inputs[0]);
    // 0.3 kg·m² at 94 rad/s take 4.7 s at the limit of 6 Nm.
    assert!(braking > 4000 && (at - before).abs() < 1e-3, "{braking} cycles, {:#?}", trial.events());
}

#[test]
fn it_keeps_it_also_when_the_stop_follows_a_gap() {
    let gap = "{ at = '8 s', kind = 'drop', device = 'bus.can', count = 200 }";
    let mut trial = pushed("5 Nm", "900 rpm", &["drive.main.inertia=0.3 kg*m^2"], gap);
    trial.started().until_stage(Stage::Fault).wait(8.0);
    assert!(trial.speed() < 0.01 && !trial.has_said("may still turn"), "{:#?}", trial.events());
}

#[test]
fn an_odrive_brakes_even_if_the_first_order_to_do_so_is_lost() {
    let odrive = "drive.main={ protocol = 'odrive-can', bus = 'can', node = 1, firmware = '0.6', watchdog = '500 ms', \
        mode = 'torque', inertia = '0.001 kg*m^2', limits = { torque = '6 Nm', speed = '1000 rpm', following_error = '8 deg' } }";
    let full = "{ at = '3 s', kind = 'queue-full', device = 'bus.can', for = '8 ms' }";
    let mut trial = pushed("1 Nm", "600 rpm", &[odrive], full);
    trial.started().until_stage(Stage::Fault).wait(0.4);
    assert!(trial.speed() < 0.1 && top_speed(&trial) < 900.0 * RPM, "{} rad/s, {:#?}", trial.speed(), trial.events());
}
