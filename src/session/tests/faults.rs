//! Each limit and each fault ends in a stop and a cause, and stays latched.

use super::*;
use crate::analysis::summary::Verdict;

const GUARD: &str = "sensor.guard={ measures = 'interlock', protocol = 'modbus', bus = 'rs485', unit = 2, register = 0, type = 'u16', rate = '20 Hz' }";

#[track_caller]
fn assert_stops(trial: &mut Trial, source: &str, code: FaultCode) {
    trial.until_stage(Stage::Fault).wait(3.0);
    let fault = trial.fault();
    assert!(&*fault.source == source && fault.code == Some(code), "{fault:?}");
    assert!(trial.speed() < 0.01 && trial.latest().stage == Stage::Fault);
    let last = if trial.is_stop_unconfirmed() { Demand::Withhold } else { Demand::Disable };
    assert_eq!(trial.truth().last().unwrap().demands[0], last);
}

#[test]
fn every_kind_of_fault_names_its_device_and_cause() {
    for (fault, source, cause) in [
        ("kind = 'unplug', device = 'bus.can'", "bus.can", FaultCode::Bus),
        ("kind = 'unplug', device = 'bus.rs485'", "bus.rs485", FaultCode::Bus),
        ("kind = 'silence', device = 'drive.main'", "drive.main", FaultCode::DeviceLost),
        ("kind = 'silence', device = 'sensor.slider'", "sensor.slider", FaultCode::DeviceLost),
        ("kind = 'bus-off', device = 'bus.can'", "bus.can", FaultCode::Bus),
        ("kind = 'reboot', device = 'drive.main'", "drive.main", FaultCode::Drive),
        ("kind = 'trip', device = 'drive.main'", "drive.main", FaultCode::Drive),
        ("kind = 'jam', device = 'drive.main'", "drive.main", FaultCode::FollowingError),
        ("kind = 'freeze', device = 'sensor.slider'", "sensor.slider", FaultCode::SensorFrozen),
        ("kind = 'reverse', device = 'sensor.slider'", "sensor.slider", FaultCode::SensorReversed),
        ("kind = 'open', device = 'sensor.guard'", "sensor.guard", FaultCode::Interlock),
        ("kind = 'stall', for = '400 ms'", "", FaultCode::Stall),
    ] {
        let mut trial = Trial::with_faults(
            "slider-crank",
            &[GUARD, "sensor.slider.rate=97Hz"],
            &format!("{{ at = '2.5 s', {fault} }}"),
        );
        assert_stops(trial.started(), source, cause);
    }
}

#[test]
fn a_full_transmit_queue_is_a_fault_and_leaves_no_backlog() {
    let mut trial = Trial::with_faults(
        "slider-crank",
        &[],
        "{ at = '2.5 s', kind = 'queue-full', device = 'bus.can', for = '50 ms' }",
    );
    trial.command(Command::Speed(0.2)).started().until_stage(Stage::Fault);
    assert!(trial.latest().time < 2.505);
    let last_sent = trial.angle();
    assert_stops(&mut trial, "bus.can", FaultCode::Bus);
    assert!((trial.angle() - last_sent).abs() < 0.05);
}

#[test]
fn single_bad_frames_are_ridden_out() {
    let faults = ["corrupt", "drop", "duplicate"].iter().enumerate().flat_map(|(index, kind)| {
        ["bus.can", "bus.rs485"]
            .map(|bus| format!("{{ at = '{} s', kind = '{kind}', device = '{bus}' }}", 2.0 + 0.5 * index as f64))
    });
    let late = "{ at = '3.5 s', kind = 'late', by = '20 ms', device = 'bus.can' }, { at = '3.7 s', kind = 'late', by = '20 ms', device = 'bus.rs485' }";
    let mut trial =
        Trial::with_faults("slider-crank", &[], &faults.chain([late.into()]).collect::<Vec<_>>().join(", "));
    trial.started().wait(3.0);
    let summary = trial.finish().summary;
    assert_eq!(summary.verdict, Verdict::Pass, "{}", summary.reason);
}

#[test]
fn the_measured_torque_speed_heat_and_position_are_limited() {
    let heavy = [
        "twin.mechanism.slider_mass=15kg",
        "twin.drive.main.max_torque=40Nm",
        "twin.drive.main.lacks=['6072']",
        "drive.main.limits.following_error=60deg",
    ];
    let hot = ["twin.friction.coulomb=9Nm", "drive.main.limits.rms_torque=3Nm", "drive.main.limits.thermal_time=1s"];
    let loose = [
        "control.feedforward=off",
        "twin.drive.main.speed_gain=0.05Nm*s/rad",
        "twin.drive.main.max_torque=9Nm",
        "twin.drive.main.lacks=['6080']",
        "drive.main.limits.following_error=90deg",
        "drive.main.limits.speed=1920rpm",
    ];
    for (overrides, cause) in
        [(&heavy[..], FaultCode::TorqueLimit), (&hot, FaultCode::ThermalLimit), (&loose, FaultCode::SpeedLimit)]
    {
        assert_stops(
            Trial::new("slider-crank", overrides).enabled().command(Command::Start { periods: None }),
            "drive.main",
            cause,
        );
    }
    let swing = "motion={ task = 'rest-to-rest', from = '0 deg', to = '90 deg', duration = '100 ms' }";
    let overshoots = [swing, "control.feedforward=off", "drive.main.limits.position=['-0.1 deg', '90.1 deg']"];
    assert_stops(
        Trial::new("flying-carrier", &overshoots).enabled().command(Command::Start { periods: None }),
        "drive.main",
        FaultCode::PositionLimit,
    );
}

#[test]
fn a_fault_latches_and_after_the_reset_the_axis_starts_from_where_it_is() {
    for fault in [
        "kind = 'trip', device = 'drive.main'",
        "kind = 'reboot', device = 'drive.main'",
        "kind = 'unplug', device = 'bus.can', for = '1 s'",
        "kind = 'jam', device = 'drive.main', for = '1 s'",
    ] {
        let mut trial = Trial::with_faults("slider-crank", &[], &format!("{{ at = '2.5 s', {fault} }}"));
        trial.started().until_stage(Stage::Fault).wait(3.0);
        let (stood_at, from) = (trial.angle(), trial.truth().len());
        trial.command(Command::Enable).command(Command::Start { periods: None }).wait(0.5);
        assert_eq!(trial.latest().stage, Stage::Fault);
        trial.command(Command::Reset).until_stage(Stage::Disabled).wait(0.5);
        assert_eq!(trial.latest().stage, Stage::Disabled);
        trial.enabled().wait(0.3);
        assert!(trial.truth()[from..].iter().all(|truth| (truth.inputs[0] - stood_at).abs() < 1e-4), "{fault}");
        assert!(trial.command(Command::Start { periods: None }).until_stage(Stage::Running).peak_error_after(1) < 0.5);
    }
}

#[test]
fn an_open_interlock_keeps_the_drive_from_being_enabled() {
    let mut trial = Trial::with_faults(
        "slider-crank",
        &[GUARD, "sensor.slider.rate=97Hz"],
        "{ at = '0 s', kind = 'open', device = 'sensor.guard' }",
    );
    assert_stops(trial.until_stage(Stage::Disabled).command(Command::Enable), "sensor.guard", FaultCode::Interlock);
    assert!(trial.truth().iter().all(|truth| truth.demands[0] == Demand::Disable));
}

#[test]
fn at_a_low_speed_a_late_loop_sends_no_burst_and_skips_no_set_point() {
    let mut trial = Trial::with_faults("slider-crank", &[], "{ at = '2.51 s', kind = 'stall', for = '30 ms' }");
    trial.command(Command::Speed(0.08)).started().until(|sample| sample.time > 2.4);
    let from = trial.samples.len();
    trial.wait(0.5);
    let gaps: Vec<_> = trial.truth().windows(2).map(|pair| pair[1].time - pair[0].time).collect();
    assert!(gaps.iter().all(|gap| *gap > 0.99e-3) && gaps.iter().any(|gap| *gap > 0.029));
    assert!(peak_derivative(&planned(&trial.samples[from..]), 2) < 50.0);
    let summary = trial.finish().summary;
    assert_eq!((summary.verdict, summary.timing.late), (Verdict::Pass, 1), "{}", summary.reason);
}

#[test]
fn a_panic_in_the_loop_brakes_the_drive() {
    let mut trial = Trial::new("slider-crank", &["twin.drive.main.brake=false"]);
    trial.cycle.io.panics_in = Some(2500);
    trial.started().run_to_end();
    assert_eq!(trial.truth()[2500].demands[0], Demand::QuickStop);
    assert!(trial.speed() < 0.05 && trial.fault_code() == FaultCode::Internal);
    assert_eq!(trial.finish().summary.verdict, Verdict::Fault);
}

#[test]
fn a_panic_beside_the_loop_stops_the_rig_and_leaves_a_recording() {
    use crate::procedure::interface::Step;
    use crate::procedure::{Context, Procedure, Progress};
    struct Faulty {
        has_started: bool,
    }
    impl Procedure for Faulty {
        type Output = ();

        fn observe(&mut self, context: &mut Context) -> Step<()> {
            if context.sample.stage == Stage::Holding && !std::mem::replace(&mut self.has_started, true) {
                context.post(Command::Start { periods: None });
            }
            assert!(context.sample.period != Some(2), "a planted panic");
            Ok(Progress::Busy)
        }
    }
    let folder = tempfile::tempdir().unwrap();
    let options = Options {
        procedure: Some(Startup::ENABLE.then(Box::new(Faulty { has_started: false }))),
        recording: crate::session::Recording::In(folder.path().into()),
        ..Options::rehearsal(1000)
    };
    let session =
        crate::session::Session::start(&Prepared::new(testing::rig("slider-crank", &[])).unwrap(), options).unwrap();
    while session.notice().is_some() {}
    assert_eq!(session.finish().unwrap().summary.fault_code, Some(FaultCode::Internal));
    let run = crate::record::Run::open(folder.path()).unwrap();
    let stages: Vec<_> = run.samples().unwrap().map(|sample| sample.unwrap().stage).collect();
    assert!(stages.contains(&Stage::Stopping) && stages.last() == Some(&Stage::Disabled));
}

#[test]
fn the_drives_watchdog_stops_the_axis_when_the_host_vanishes() {
    // In velocity mode the drive would otherwise keep its last speed for ever.
    let mut trial = Trial::new(
        "slider-crank",
        &["drive.main.mode=velocity", "motion.method=constant-speed", "twin.drive.main.brake=false"],
    );
    trial.started();
    let (twin, killed) = (&mut trial.cycle.io.io.twin, Time::from_secs_f64(trial.samples.last().unwrap().time));
    let mut angle_at = |range: std::ops::Range<u64>| {
        range.for_each(|millis| twin.advance(killed + Time::from_millis(millis)));
        twin.bench.inputs()[0]
    };
    let [start, coasting, stopped, later] = [0..1, 1..80, 80..300, 300..1500].map(&mut angle_at);
    assert!(coasting - start > 2.0 && (later - stopped).abs() < 0.05, "{start} {coasting} {stopped} {later}");
}

#[test]
fn a_sensor_slower_than_its_rate_is_warned_of() {
    // Every reply is held for 11 ms, which makes an exchange as long as behind a 16 ms latency timer.
    let mut trial = Trial::with_faults(
        "slider-crank",
        &["sensor.slider.rate=100Hz"],
        "{ at = '0 s', kind = 'late', by = '11 ms', count = 1000, device = 'bus.rs485' }",
    );
    trial.until_stage(Stage::Disabled).wait(1.5);
    assert!(trial.has_said("not 100.0 Hz") && trial.has_said("latency timer"), "{:#?}", trial.events());
}

#[test]
fn what_is_on_disk_is_never_more_than_250_ms_behind() {
    let folder = tempfile::tempdir().unwrap();
    let options = Options { recording: crate::session::Recording::In(folder.path().into()), ..Options::rehearsal(100) };
    let mut trial = Trial::of(testing::rig("slider-crank", &["control.cycle=4ms"]), "", options);
    trial.wait(0.25);
    for _ in 0..40 {
        let now = trial.wait(0.03).latest().time;
        let on_disk = crate::record::Run::open(folder.path()).unwrap().samples().unwrap().last().unwrap().unwrap().time;
        assert!(now - on_disk <= 0.25, "{on_disk} s at {now} s");
    }
}

#[test]
fn a_run_that_ends_before_its_devices_have_answered_is_no_pass() {
    let silence = "{ at = '0 s', kind = 'silence', device = 'drive.main' }";
    let mut trial = Trial::of(
        testing::rig("slider-crank", &[]),
        silence,
        Options { procedure: listening(0.5), ..Options::rehearsal(1) },
    );
    assert_eq!(&*trial.run_to_end().fault().source, "drive.main");
    assert_eq!(trial.finish().summary.fault_code, Some(FaultCode::NotConnected));
}

#[test]
fn a_run_whose_result_cannot_be_written_is_no_pass() {
    let scratch = tempfile::tempdir().unwrap();
    let folder = scratch.path().join("run");
    let options = Options { recording: crate::session::Recording::In(folder.clone()), ..Options::rehearsal(1) };
    let mut trial = Trial::of(testing::rig("slider-crank", &[]), "", options);
    trial.run_to_end();
    std::fs::remove_dir_all(folder).unwrap();
    let summary = trial.finish().summary;
    assert_eq!((summary.verdict, summary.fault_code), (Verdict::Fault, Some(FaultCode::Recording)));
}

#[test]
fn an_interlock_cannot_be_zeroed() {
    let mut trial = Trial::new("slider-crank", &[GUARD, "sensor.slider.rate=97Hz"]);
    trial.until_stage(Stage::Disabled).command(Command::Zero(crate::signal::device::DeviceId::Sensor(1))).enabled();
    assert_eq!(trial.refusals(), [RefusalCode::Invalid]);
}

#[test]
fn a_drive_that_comes_back_to_a_far_target_is_stopped_at_once_and_the_silence_is_named() {
    let silence = "{ at = '2.3 s', kind = 'silence', device = 'bus.can', for = '250 ms' }";
    let mut trial = Trial::with_faults("slider-crank", &[], silence);
    let stood_at = trial.command(Command::Speed(0.1)).started().until(|sample| sample.time > 2.54).angle();
    assert_stops(&mut trial, "drive.main", FaultCode::FramesLost);
    assert!(trial.has_said("out of touch for 25"));
    assert!(trial.has_said(&format!("at {:.0}.", (stood_at.to_degrees() - 360.0).floor())), "{:?}", trial.fault());
    assert!(trial.fault().time < 2.554 && (trial.angle() - stood_at).to_degrees().abs() < 4.0);
}

#[test]
fn the_time_before_the_first_cycle_is_no_lateness() {
    let mut trial = Trial::new("slider-crank", &[]);
    trial.cycle.io.run_until(Time::from_millis(20), &mut |_| {});
    assert_eq!(trial.step().jitter, 0.0);
}

#[test]
fn an_axis_that_still_coasts_is_not_enabled() {
    let coasts = ["motion.method=constant-speed", "twin.drive.main.brake=false"];
    let mut trial =
        Trial::with_faults("slider-crank", &coasts, "{ at = '2.5 s', kind = 'trip', device = 'drive.main' }");
    trial.started().until_stage(Stage::Fault).wait(3.0).command(Command::Reset).until_stage(Stage::Disabled);
    let from = trial.truth().len();
    assert!(trial.command(Command::Enable).wait(0.1).speed() > 10.0 && trial.fault_code() == FaultCode::Turning);
    assert!(trial.truth()[from..].iter().all(|truth| truth.demands[0] == Demand::Disable));
}

#[test]
fn a_command_to_move_that_has_waited_too_long_is_dropped_and_a_stop_is_not() {
    let (mut trial, long) = (Trial::new("slider-crank", &[]), Time::from_secs(10));
    trial.until_stage(Stage::Disabled).command_after(long, Command::Enable);
    assert_eq!(trial.wait(0.5).latest().stage, Stage::Disabled);
    trial.started().command_after(long, Command::Stop);
    assert_eq!(trial.until_stage(Stage::Holding).refusals(), [RefusalCode::Expired]);
}

#[test]
fn devices_behind_a_lost_port_are_shown_as_silent_and_not_as_slow() {
    for at in ["2.3 s", "2.6 s", "2.9 s"] {
        let unplug = format!("{{ at = '{at}', kind = 'unplug', device = 'bus.can' }}");
        let mut trial = Trial::with_faults("flying-carrier", &[], &unplug);
        assert!(trial.started().coordinator.snapshot().devices.iter().all(|device| device.status.ready));
        let devices = trial.until_stage(Stage::Fault).wait(2.5).coordinator.snapshot().devices;
        let all_silent = devices.iter().all(|device| !device.status.ready && &*device.status.state == "silent");
        assert!(all_silent && !trial.has_said("delivers"), "{devices:#?}\n{:#?}", trial.events());
        assert!(devices.iter().all(|device| device.rate == 0.0), "{devices:#?}");
    }
}

#[test]
fn a_fault_that_is_cleared_before_the_first_enable_is_no_part_of_the_verdict() {
    for (enables_first, verdict) in [(false, Verdict::Pass), (true, Verdict::Fault)] {
        let mut trial = Trial::with_faults("slider-crank", &[], "{ at = '1 s', kind = 'trip', device = 'drive.main' }");
        if enables_first {
            trial.enabled();
        }
        trial.until_stage(Stage::Fault).wait(0.5).command(Command::Reset).started().wait(0.5);
        assert_eq!(trial.finish().summary.verdict, verdict);
    }
}

#[test]
fn a_count_that_may_have_wrapped_in_a_gap_is_a_fault() {
    let encoder = "sensor.slider={ measures = 'output', protocol = 'amt21', bus = 'rs485', bits = 14, \
        scale = '0.003 mm', rate = '1000 Hz', tolerance = '0.3 mm' }";
    let overrides = ["bus.rs485.baud=2000000", encoder];
    assert!(Trial::new("slider-crank", &overrides).started().wait(4.0).latest().stage == Stage::Running);
    let gap = "{ at = '3.05 s', kind = 'drop', device = 'bus.rs485' }";
    assert_stops(Trial::with_faults("slider-crank", &overrides, gap).started(), "sensor.slider", FaultCode::CountLost);
}

#[test]
fn the_jumps_of_a_latched_count_are_no_speed() {
    let wrapping = ["sensor.product.modulus=1048576", "sensor.belt.modulus=1048576"];
    let gap = "{ at = '6 s', kind = 'silence', device = 'sensor.product', for = '40 ms' }";
    assert_eq!(Trial::with_faults("tool-guide", &wrapping, gap).started().wait(7.0).latest().stage, Stage::Running);
}
