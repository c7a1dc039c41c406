//! Zeros are taken from a rig that stands and knows where it is.

use super::*;
use crate::analysis::summary::Verdict;
use crate::signal::device::DeviceId;

/// It knows no position until it has been enabled.
const ODRIVE: &str = "drive.main={ protocol = 'odrive-can', bus = 'can', node = 1, firmware = '0.5', watchdog = '500 ms', gear_ratio = 3, limits = { torque = '10 Nm', speed = '3500 rpm', following_error = '8 deg' } }";

fn is_zeroed(trial: &Trial) -> bool {
    !trial.coordinator.snapshot().zeros.is_empty()
}

#[test]
fn a_zeroed_sensor_reads_its_prediction() {
    let mut trial = Trial::new("slider-crank", &["twin.sensor.slider.offset=7mm"]);
    trial.until_stage(Stage::Disabled).wait(0.1).command(Command::Zero(DeviceId::Sensor(0))).wait(0.1);
    trial.started().wait(0.4);
    assert!((trial.coordinator.snapshot().rig.channels[0].offset + 0.007).abs() < 3e-5);
    assert_eq!(trial.finish().summary.verdict, Verdict::Pass);
}

#[test]
fn a_zero_averages_the_noise_of_half_a_second() {
    let error = |seed: u32| {
        let seed = format!("twin.seed={seed}");
        let mut trial = Trial::new("flying-carrier", &["twin.sensor.carrier.noise=0.5mm", &seed]);
        trial.until_stage(Stage::Disabled).wait(0.7).command(Command::Zero(DeviceId::Sensor(0))).wait(0.01);
        trial.coordinator.snapshot().rig.channels[0].offset
    };
    // Of 500 readings, the mean scatters by 0.5 mm / √500 = 0.022 mm.
    let scatter = crate::numeric::statistics::rms((1..=12).map(error));
    assert!((0.01e-3..0.04e-3).contains(&scatter), "{scatter}");
}

#[test]
fn nothing_is_zeroed_while_a_hand_moves_it() {
    let mut trial = Trial::new("cabinet-door", &[]);
    trial.wait(2.0);
    for sensor in [0, 1] {
        trial.command(Command::Zero(DeviceId::Sensor(sensor))).wait(0.1);
    }
    assert_eq!(trial.refusals(), [RefusalCode::Moving; 2]);
    assert!(!is_zeroed(&trial));
    trial.command(Command::MoveTo(Axes::new(1.0, 0.0))).wait(10.0).command(Command::Zero(DeviceId::Sensor(1)));
    assert!(is_zeroed(trial.wait(0.1)), "{:#?}", trial.events());
}

#[test]
fn a_zero_against_a_drive_that_has_not_homed_is_warned_of() {
    for homes in [false, true] {
        let mut trial = Trial::new("slider-crank", &["drive.main.homing.method=35"]);
        trial.enabled();
        if homes {
            trial.command(Command::Home).until_stage(Stage::Homing).until_stage(Stage::Holding);
        }
        trial.wait(0.6).command(Command::Zero(DeviceId::Sensor(0))).wait(0.1);
        assert!(is_zeroed(&trial) && trial.has_said("no homing") != homes, "{:#?}", trial.events());
    }
}

#[test]
fn a_drive_that_does_not_know_its_position_cannot_be_zeroed() {
    let mut trial =
        Trial::with_faults("slider-crank", &[ODRIVE], "{ at = '2 s', kind = 'reboot', device = 'drive.main' }");
    trial.enabled().command(Command::Disable).until(|sample| sample.time > 3.0);
    trial.command(Command::Zero(DeviceId::Drive(0))).wait(0.1);
    assert_eq!(trial.refusals(), [RefusalCode::NoReading]);
}

#[test]
fn a_sensor_is_not_zeroed_to_the_model_while_the_crank_is_not_located() {
    let mut trial = Trial::new("slider-crank", &[ODRIVE]);
    trial.until_stage(Stage::Disabled).wait(0.3).command(Command::Zero(DeviceId::Sensor(0))).wait(0.1);
    assert_eq!(trial.refusals(), [RefusalCode::NoReading]);
    trial.enabled().wait(0.3).command(Command::Zero(DeviceId::Sensor(0))).wait(0.1);
    // The twin's sensor has no offset.
    assert!(is_zeroed(&trial) && trial.coordinator.snapshot().rig.channels[0].offset.abs() < 5e-5);
}

#[test]
fn homing_finds_zero_from_either_side_where_the_count_wraps_there() {
    for start in ["twin.start=-20deg", "twin.start=20deg"] {
        let mut trial = Trial::new(
            "slider-crank",
            &["drive.main.homing.method=19", "drive.main.position_range=[0, 131071]", start],
        );
        trial.enabled().command(Command::Home).until_stage(Stage::Homing).until_stage(Stage::Holding).wait(0.2);
        let measured = trial.latest().drives[0].unwrap().position;
        assert!((measured - trial.angle()).to_degrees().abs() < 0.2, "{start}: {}", measured.to_degrees());
    }
}

#[test]
fn the_speed_override_is_told_again_after_a_zero_and_stands_in_the_result() {
    let mut trial = Trial::new("slider-crank", &[]);
    trial.command(Command::Speed(0.5)).until_stage(Stage::Disabled).wait(0.1);
    trial.command(Command::Zero(DeviceId::Sensor(0))).started().wait(1.0);
    assert_eq!(trial.events().iter().filter(|event| &*event.text == "speed override: 50 %").count(), 2);
    assert_eq!(trial.finish().summary.reduced_speed().unwrap(), "up to 50 % of the planned speed");
}
