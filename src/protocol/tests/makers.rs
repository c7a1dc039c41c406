//! Drives that differ from our plain one: in their modes, objects, sizes, scaling and SDO replies.

use std::f64::consts::TAU;

use approx::assert_abs_diff_eq;

use super::bench::*;
use crate::protocol::*;
use crate::signal::device::DriveState;
use crate::traffic::CanFrame;
use crate::twin::devices::Servo;

fn drive(overrides: &str) -> Bench {
    Bench::new(&[CAN, DRIVE], overrides)
}

/// Moves by half a radian in 100 cycles, and checks that the motor arrives.
#[track_caller]
fn moves(bench: &mut Bench) {
    for step in 1..=100 {
        bench.follow(0.005 * f64::from(step), 5.0, 0.0, 1);
    }
    assert_abs_diff_eq!(bench.follow(0.5, 0.0, 0.0, 100).physics.motors[0].position, 0.5, epsilon = 2e-3);
    assert_eq!(bench.faults(), [""; 0]);
}

#[test]
fn the_best_mode_that_the_drive_has_is_chosen_unasked() {
    for (overrides, modes) in [
        ("twin.drive.main.objects.6502=0x65", &[7][..]),
        ("twin.drive.main.objects.6502=0x25", &[3]),
        ("twin.drive.main.lacks=['6502', '60B1', '60B2']", &[8, 7]),
        ("twin.drive.main.lacks=['6502', '60B1', '60B2', '60C1']", &[8, 3]),
        ("drive.main.operation_mode=interpolated", &[7]),
    ] {
        let mut bench = drive(overrides).enabled();
        moves(&mut bench);
        assert_eq!(bench.written(0x6060, 0), modes, "{overrides}");
    }
    drive("twin.drive.main.objects.6502=0x21").run(100).has_fault("cannot follow a computed profile");
    drive("twin.drive.main.objects.6502=0x124").run(100).has_fault("try `mode = \"velocity\"`");
}

#[test]
fn interpolation_starts_with_bit_4_after_enabling_and_again_after_homing() {
    let mut bench = drive("drive.main.operation_mode=interpolated;drive.main.homing.method=37");
    bench.physics.motors[0].position = 2.0;
    let mut bench = bench.enabled();
    assert_eq!(bench.demand(Demand::Home, 100).feedback().state, DriveState::Homed);
    assert_abs_diff_eq!(
        bench.demand(Demand::Enable, 10).follow(0.1, 0.0, 0.0, 5).physics.motors[0].position,
        2.1,
        epsilon = 1e-4
    );
    let mut words: Vec<_> = bench.sent(0x201).map(|data| data[0]).collect();
    words.dedup();
    assert_eq!(words, [0x00, 0x06, 0x07, 0x0F, 0x1F, 0x0F, 0x1F, 0x0F, 0x1F]);
}

#[test]
fn our_loop_around_profile_velocity_removes_an_error_at_its_gain() {
    let mut bench = drive("drive.main.operation_mode=profile-velocity;drive.main.position_gain=10 1/s").enabled();
    let left = 1.0 - bench.follow(1.0, 0.0, 0.0, 200).physics.motors[0].position;
    assert_abs_diff_eq!(left, (-2.0_f64).exp(), epsilon = 0.01);
    // It reaches 3500 rpm in a cycle of 1 ms.
    assert_eq!((bench.written(0x6083, 0), bench.written(0x6084, 0)), (vec![3_500_000], vec![3_500_000]));
}

#[test]
fn a_drive_that_reverses_only_its_speeds_is_refused_under_our_loop() {
    drive("drive.main.mode=velocity;twin.drive.main.objects.607E=0x40").run(100).has_fault("opposite senses");
    drive("twin.drive.main.objects.607E=0x40").enabled();
}

#[test]
fn a_drive_without_torque_offset_or_torque_just_works_with_one_note() {
    let mut bench = drive("twin.drive.main.lacks=['60B2', '6077']").enabled();
    moves(&mut bench);
    assert!(matches!(&bench.warnings()[..], [only] if only.contains("(60B2) and without measured torque (6077)")));
    assert_eq!(bench.feedback().torque, None);
}

#[test]
fn an_optional_object_that_cannot_be_mapped_is_dropped() {
    for refused in [[0x00, 0x16, 3], [0x00, 0x1A, 3]] {
        let mut bench = drive("");
        bench.interfere(0x581, move |frame| match frame.data() {
            [0x60, object @ .., 0, 0, 0, 0] if object == refused => {
                vec![CanFrame::new(0x581, &[&[0x80], object, &[0x41, 0, 4, 6]].concat())]
            }
            _ => vec![frame],
        });
        moves(&mut bench.enabled());
    }
}

#[test]
fn the_speed_offset_goes_in_a_second_pdo() {
    let mut bench = drive("drive.main.speed_offset=true").enabled();
    bench.follow(0.0, 2.0 * TAU, 0.0, 1);
    assert_eq!(bench.sent(0x301).last().unwrap(), 120_i32.to_le_bytes());
    drive("drive.main.speed_offset=true;twin.drive.main.lacks=['60B1']").run(200).has_fault("no PDO with 60B1");
}

#[test]
fn replies_without_a_size_or_filled_up_with_old_bytes_are_read_right() {
    for command in [0x42, 0x43] {
        let mut bench = drive("twin.drive.main.objects.6072=1500");
        bench.interfere(0x581, move |frame| {
            let mut data = frame.data().to_vec();
            if data[0] & 0xF3 == 0x43 {
                let used = 4 - usize::from(data[0] >> 2 & 3);
                data[4 + used..].copy_from_slice(&[0x92, 1, 2, 0][used..]);
                data[0] = command;
            }
            vec![CanFrame::new(0x581, &data)]
        });
        let mut bench = bench.enabled();
        moves(&mut bench);
        assert!(bench.written(0x6072, 0).is_empty() && bench.warnings().len() == 1, "{:?}", bench.warnings());
        assert_eq!(bench.follow(0.5, 0.0, 1.0, 3).feedback().torque, Some(1.0));
    }
}

#[test]
fn scaling_that_the_rig_leaves_out_is_taken_from_the_drive() {
    let bare = DRIVE.replace("counts_per_turn = 131072\n", "").replace("rated_torque = '4 Nm'\n", "");
    for (objects, counts) in [
        ("'608F:01' = 2000", 2000),
        ("'6092:01' = 72000, '6092:02' = 1, '6091:01' = 2, '6091:02' = 1", 36_000),
        ("60A8 = 0xFF410000", 3600),
    ] {
        let mut bench =
            Bench::new(&[CAN, &bare], &format!("twin.drive.main.objects={{ 6076 = 2000, {objects} }}")).enabled();
        let sent = bench.follow(TAU, 0.0, 1.0, 1).sent(0x201).last().unwrap()[2..].to_vec();
        assert_eq!(sent, [&i32::to_le_bytes(counts)[..], &500_i16.to_le_bytes()].concat());
        assert!(bench.warnings()[0].contains(&format!("counts {counts} to a motor turn")));
    }
    Bench::new(&[CAN, &bare], "twin.drive.main.lacks=['608F']").run(100).has_fault("set `counts_per_turn`");
    assert!(
        drive("twin.drive.main.objects={ '608F:01' = 4096 }").run(100).warnings()[0].contains("seems to count 4096")
    );
    // 60A9 says counts a second.
    let mut bench = drive("drive.main.mode=velocity;twin.drive.main.objects.60A9=0xB50300").enabled();
    assert_eq!(bench.follow(0.0, TAU, 0.0, 1).sent(0x201).last().unwrap()[2..6], 131_072_i32.to_le_bytes());
}

#[test]
fn an_elmo_drive_counts_to_one_below_the_top_of_its_range() {
    for (vendor, top) in [(0x9A, 0), (0, 100_000)] {
        let mut bench =
            drive(&format!("twin.drive.main.objects={{ '1018:01' = {vendor}, '607B:02' = 100000 }}")).enabled();
        let sent = bench.follow(100_000.0 / 131_072.0 * TAU, 0.0, 0.0, 1).sent(0x201).last().unwrap()[2..6].to_vec();
        assert_eq!(sent, i32::to_le_bytes(top));
    }
}

#[test]
fn a_period_under_startup_stands_and_a_late_cycle_trips_a_strict_drive() {
    let bench = drive("drive.main.startup=[{ index = 0x60C2, sub = 1, type = 'u8', value = 2 }]").enabled();
    assert!(bench.written(0x60C2, 1) == [2] && bench.warnings()[0].contains("60C2"));
    let mut bench = drive("twin.drive.main.pdo_timeout=3 ms").enabled();
    bench.cyclic = false;
    assert_eq!(bench.run(30).has_fault("a cycle was late").physics.servos[0], Servo::Off);
}

#[test]
fn what_arrives_in_place_of_an_answer_is_shown_and_the_cable_is_not_blamed() {
    let mut elsewhere = Bench::mismatched(&[CAN, DRIVE], "", "drive.main.node=5");
    elsewhere.run(10).tell_host(Traffic::Frame(CanFrame::new(0x705, &[0x7F])));
    elsewhere.run(2100).has_fault("705, by its id from node 5");

    let mut mute = drive("");
    mute.interfere(0x581, |_| vec![CanFrame::new(0x701, &[0x7F])]);
    mute.run(2100).has_fault("sends its heartbeat (7F)");

    let mut short = drive("");
    short.interfere(0x181, |frame| vec![CanFrame::new(0x181, &frame.data()[..2])]);
    short.run(2200).has_fault("sends 2 bytes in PDO 181, where 8 are mapped");
    assert!([elsewhere, mute, short].iter().all(|bench| !bench.faults().concat().contains("wiring")));
}
