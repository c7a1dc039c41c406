use std::f64::consts::TAU;

use approx::assert_abs_diff_eq;

use super::bench::*;
use crate::protocol::odrive::ascii;
use crate::protocol::*;
use crate::signal::device::{DeviceId, DriveState};
use crate::traffic::CanFrame;
use crate::twin::devices::{DeviceFault, Servo};

/// Both links with both firmwares.
fn odrives(overrides: &str) -> impl Iterator<Item = Bench> {
    let links = [[CAN, ODRIVE_CAN], [SERIAL, ODRIVE_ASCII]].into_iter();
    links.flat_map(move |tables| {
        ["0.5", "0.6"].map(|firmware| Bench::new(&tables, &format!("drive.main.firmware={firmware};{overrides}")))
    })
}

#[test]
fn it_enables_where_it_stands_and_follows_in_every_mode() {
    let expected = [
        ("position", Servo::Position { target: 3.25 * TAU, over: 0.001, torque: 0.5 }),
        ("velocity", Servo::Velocity { speed: 2.0 * TAU, torque: 0.5 }),
        ("torque", Servo::Torque(0.5)),
    ];
    for (mode, servo) in expected {
        for mut bench in odrives(&format!("drive.main.mode={mode}")) {
            bench.physics.motors[0].position = 3.0 * TAU;
            let mut bench = bench.enabled();
            let first = bench.feedbacks().find(|feedback| feedback.state == DriveState::Enabled).unwrap();
            assert_abs_diff_eq!(first.position, 3.0 * TAU, epsilon = 1e-6);
            assert_abs_diff_eq!(bench.run(600).physics.motors[0].position, 3.0 * TAU, epsilon = 1e-6);
            assert_eq!(bench.follow(3.25 * TAU, 2.0 * TAU, 0.5, 3).physics.servos[0], servo);
            assert_eq!(
                bench.demand(Demand::QuickStop, 2).physics.servos[0],
                Servo::Velocity { speed: 0.0, torque: 0.0 }
            );
            assert_eq!(bench.demand(Demand::Disable, 1).physics.servos[0], Servo::Off);
            assert_eq!(bench.run(200).feedback().state, DriveState::Disabled);
            assert_eq!((bench.faults().len(), bench.status(DeviceId::Drive(0)).errors), (0, 0));
        }
    }
}

#[test]
fn frames_and_lines_match_the_published_examples() {
    let mut bench = Bench::new(&[CAN, ODRIVE_CAN], "").enabled();
    assert_eq!(
        bench.follow(1.5 * TAU, 2.0 * TAU, -0.1, 1).sent(0x00C).last().unwrap(),
        [0, 0, 0xC0, 0x3F, 0xD0, 0x07, 0x9C, 0xFF]
    );
    assert_eq!(bench.follow(1.5 * TAU, 1e3, -1e3, 1).sent(0x00C).last().unwrap()[4..], [0xFF, 0x7F, 0x00, 0x80]);
    assert_eq!(&ascii::line(format_args!("r vbus_voltage "), true, "\n"), "r vbus_voltage *93\n");
    assert_eq!(ascii::verified(b"r vbus_voltage *92"), None);
}

#[test]
fn torque_comes_from_the_current_or_from_the_estimate() {
    for (overrides, torque) in
        [("", None), ("drive.main.torque_per_amp=0.25 Nm", Some(0.5)), ("drive.main.firmware=0.6", Some(0.5))]
    {
        assert_eq!(
            Bench::new(&[CAN, ODRIVE_CAN], overrides).enabled().follow(0.0, 0.0, 0.5, 5).feedback().torque,
            torque
        );
    }
}

#[test]
fn leaving_closed_loop_without_an_error_is_a_fault() {
    let mut bench = Bench::new(&[CAN, ODRIVE_CAN], "").enabled();
    bench.tell_devices(Traffic::Frame(CanFrame::new(0x007, &[1, 0, 0, 0])));
    assert_eq!(bench.run(1000).has_fault("left closed loop unasked, and is idle:").physics.servos[0], Servo::Off);
}

#[test]
fn the_watchdog_trips_and_a_reset_clears_it() {
    for bench in odrives("") {
        let mut bench = bench.enabled();
        bench.cyclic = false;
        assert_eq!(bench.run(510).physics.servos[0], Servo::Off);
        bench.cyclic = true;
        assert_eq!(bench.run(500).has_fault("watchdog expired").physics.servos[0], Servo::Off);
        bench.demand(Demand::Reset, 300).demand(Demand::Disable, 0).log.reports.clear();
        bench.enabled();
    }
}

#[test]
fn a_watchdog_that_ran_out_before_the_start_is_no_fault() {
    let mut bench = Bench::new(&[CAN, ODRIVE_CAN], "");
    bench.cyclic = false;
    bench.run(1000).master = wiring(&[CAN, ODRIVE_CAN], "").unwrap().master(0, CYCLE);
    (bench.cyclic, bench.log.reports) = (true, Vec::new());
    bench.run(200);
    bench.enabled();
}

#[test]
fn trips_restarts_and_silence_are_faults() {
    for (fault, cause) in
        [(DeviceFault::Trip, "the ODrive reports: idle, error"), (DeviceFault::Reboot, "left closed loop")]
    {
        for bench in odrives("") {
            let mut bench = bench.enabled();
            bench.inject(DeviceId::Drive(0), fault);
            assert_eq!(bench.run(500).has_fault(cause).physics.servos[0], Servo::Off);
        }
    }
    for mut bench in odrives("") {
        bench.inject(DeviceId::Drive(0), DeviceFault::Silent(true));
        bench.run(2100).has_fault("does not answer: check power");
    }
}

#[test]
fn a_complaint_between_replies_is_not_taken_for_one() {
    let mut bench = Bench::new(&[SERIAL, ODRIVE_ASCII], "").enabled();
    let complaint = Packet::Bytes(b"invalid property\r\n"[..].try_into().unwrap());
    bench.interference = Box::new(move |packet| vec![complaint.clone(), packet]);
    assert_eq!((bench.run(200).feedback().state, bench.feedback().cycle), (DriveState::Enabled, bench.cycle - 1));
    assert!(bench.status(DeviceId::Drive(0)).errors > 200 && bench.faults().is_empty());
}

#[test]
fn firmware_that_we_cannot_talk_to_is_named() {
    let mut bench = Bench::new(&[SERIAL, ODRIVE_ASCII], "");
    bench.interference = Box::new(|packet| match packet {
        Packet::Bytes(line) => vec![Packet::Bytes(line.trim_ascii_end().try_into().unwrap())],
        other => vec![other],
    });
    assert_eq!(bench.run(2100).has_fault("as firmware 0.5.2 does").faults().len(), 1);
    let mut bench = Bench::mismatched(&[CAN, ODRIVE_CAN], "", "drive.main.firmware=0.6");
    bench.run(100).demand(Demand::Enable, 300).has_fault("has firmware 0.6.9");
    assert_eq!(bench.physics.servos[0], Servo::Off);
    Bench::mismatched(&[SERIAL, ODRIVE_ASCII], "", "drive.main.firmware=0.6").run(2100).has_fault("`invalid property`");
}

#[test]
fn a_whole_number_with_a_d_behind_it_is_read() {
    let mut bench = Bench::new(&[SERIAL, ODRIVE_ASCII], "");
    bench.interference = Box::new(|packet| match packet {
        Packet::Bytes(line) if line.starts_with(b"0*") => vec![Packet::Bytes(b"0d\r\n"[..].try_into().unwrap())],
        other => vec![other],
    });
    assert_eq!(bench.enabled().status(DeviceId::Drive(0)).errors, 0);
}

#[test]
fn after_two_lost_replies_the_fences_bring_positions_back_in_step() {
    let mut bench = Bench::new(&[SERIAL, ODRIVE_ASCII], "").enabled();
    for _ in 0..2 {
        bench.interference = Box::new(|_| vec![]);
        bench.run(1).interference = Box::new(|packet| vec![packet]);
        assert_eq!(bench.run(200).feedback().cycle, bench.cycle - 1);
    }
}
