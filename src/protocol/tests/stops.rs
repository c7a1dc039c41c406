//! A stop escalates until the drive confirms it.

use super::bench::*;
use crate::protocol::*;
use crate::signal::device::{DeviceId, DriveState};
use crate::twin::devices::{DeviceFault, Servo};

const MAIN: DeviceId = DeviceId::Drive(0);
/// These are the ways in which a drive is watched over, and led at a speed.
const DRIVES: [&str; 3] = ["", "twin.drive.main.lacks=['1016']", "twin.drive.main.objects.6502=0x25"];

fn turning(tables: &[&str], overrides: &str) -> Bench {
    let mut bench = Bench::new(tables, &format!("drive.main.mode=velocity;{overrides}")).enabled();
    assert!(bench.follow(0.0, 50.0, 0.0, 20).physics.motors[0].speed > 49.0);
    bench
}

/// Runs until the motor stands, and returns the cycles that this took.
#[track_caller]
fn cycles_to_rest(bench: &mut Bench, demand: Option<Demand>) -> u64 {
    bench.demands = demand.map_or(bench.demands, |demand| [demand; 8]);
    (1..2000).find(|_| bench.run(1).physics.motors[0].speed == 0.0).expect("it never stopped")
}

#[test]
fn a_healthy_stop_needs_no_sdo_and_keeps_the_watchdog_fed() {
    for overrides in DRIVES {
        let mut bench = turning(&[CAN, DRIVE], overrides);
        bench.demand(Demand::QuickStop, 300).demand(Demand::Disable, 300);
        assert_eq!(
            (bench.written(0x6040, 0), bench.faults(), bench.feedback().state),
            (vec![0], vec![], DriveState::Disabled)
        );
    }
}

#[test]
fn a_node_that_leaves_the_operational_state_is_named_and_stopped_by_sdo_unasked() {
    for (fault, name) in [(DeviceFault::PreOperational, "is pre-operational"), (DeviceFault::Stopped, "is stopped")] {
        for overrides in DRIVES {
            let mut bench = turning(&[CAN, DRIVE], overrides);
            bench.inject(MAIN, fault);
            assert!(cycles_to_rest(&mut bench, None) < 45, "{overrides}");
            bench.has_fault("left the operational state").has_fault(name);
            assert_eq!(bench.physics.servos[0], Servo::Brake);
            // Without any PDO, it is seen at rest and then without power.
            let feedback = bench.demand(Demand::QuickStop, 20).feedback();
            assert!(feedback.state == DriveState::QuickStop && feedback.cycle + 8 > bench.cycle, "{feedback:?}");
            assert!((feedback.position - bench.physics.motors[0].position).abs() < 1e-4);
            assert_eq!(
                (bench.demand(Demand::Disable, 20).feedback().state, bench.physics.servos[0]),
                (DriveState::Disabled, Servo::Off)
            );
            bench.demand(Demand::Reset, 150).demand(Demand::Disable, 0).log.reports.clear();
            bench.enabled();
        }
    }
}

#[test]
fn the_released_driver_let_a_pre_operational_drive_run_on() {
    let mut wiring = wiring(&[CAN, DRIVE], "drive.main.mode=velocity").unwrap();
    wiring.format_1 = true;
    let mut bench = Bench::of(&wiring, wiring.emulator(0, CYCLE)).enabled();
    bench.follow(0.0, 50.0, 0.0, 20).inject(MAIN, DeviceFault::PreOperational);
    assert!(bench.demand(Demand::QuickStop, 1000).demand(Demand::Disable, 1000).physics.motors[0].speed > 49.0);
}

#[test]
fn a_drive_that_obeys_nothing_is_stopped_by_its_watchdog() {
    for demand in [Demand::QuickStop, Demand::Disable] {
        for overrides in DRIVES {
            let mut bench = turning(&[CAN, DRIVE], overrides);
            bench.inject(MAIN, DeviceFault::IgnoresCommands(true));
            let before = bench.feedbacks().count();
            assert!((100..130).contains(&cycles_to_rest(&mut bench, Some(demand))), "{overrides}");
            assert!(bench.written(0x6040, 0).len() > 1);
            assert!(bench.feedbacks().skip(before).all(|feedback| feedback.state != DriveState::Disabled));
        }
    }
}

#[test]
fn a_standing_drive_may_take_its_time_to_switch_off() {
    let mut bench = Bench::new(&[CAN, DRIVE], "drive.main.mode=velocity").enabled();
    bench.inject(MAIN, DeviceFault::IgnoresCommands(true));
    bench.demand(Demand::Disable, 600).inject(MAIN, DeviceFault::IgnoresCommands(false));
    assert_eq!((bench.run(300).feedback().state, bench.faults()), (DriveState::Disabled, vec![]));
}

#[test]
fn withholding_feeds_no_watchdog_though_the_quick_stop_is_confirmed() {
    for overrides in DRIVES {
        turning(&[CAN, DRIVE], overrides).demand(Demand::Withhold, 130).has_fault("heartbeat was lost");
    }
}

#[test]
fn a_drive_that_stopped_without_a_fault_while_the_host_stalled_is_not_started_again() {
    let mut bench = turning(&[CAN, DRIVE], "twin.drive.main.objects.6007=3");
    bench.cyclic = false;
    assert_eq!(bench.run(150).physics.servos[0], Servo::Brake);
    bench.cyclic = true;
    assert_eq!(bench.run(20).has_fault("heartbeat was lost").physics.motors[0].speed, 0.0);
}

#[test]
fn a_drive_with_neither_watchdog_is_refused() {
    Bench::new(&[CAN, DRIVE], "twin.drive.main.lacks=['1016', '100C']")
        .run(100)
        .has_fault("neither watch our heartbeat");
}

#[test]
fn guarding_ends_at_a_clean_close_and_not_when_the_host_dies() {
    for (closes, fault_code) in [(true, 0), (false, 1)] {
        let mut bench = Bench::new(&[CAN, DRIVE], DRIVES[1]).enabled();
        assert_eq!([0x100C, 0x100D, 0x1017].map(|index| bench.written(index, 0).pop()), [125, 4, 0].map(Some));
        if closes {
            bench.demand(Demand::Disable, 10);
            bench.master.close(bench.physics.now, &mut bench.log);
        }
        bench.cyclic = false;
        assert_eq!(
            bench.run(600).log.reports.iter().filter(|report| format!("{report:?}").contains("8130")).count(),
            fault_code
        );
        assert_eq!(bench.physics.servos[0], Servo::Off);
    }
}

#[test]
fn an_odrive_that_obeys_nothing_is_stopped_by_its_watchdog() {
    for tables in [[CAN, ODRIVE_CAN], [SERIAL, ODRIVE_ASCII]] {
        for (demand, most) in [(Demand::QuickStop, 250), (Demand::Disable, 350), (Demand::Withhold, 105)] {
            let mut bench = turning(&tables, "drive.main.watchdog=100 ms");
            bench.inject(MAIN, DeviceFault::IgnoresCommands(true));
            let before = bench.feedbacks().count();
            assert!(cycles_to_rest(&mut bench, Some(demand)) < most, "{demand:?}");
            assert!(bench.feedbacks().skip(before).all(|feedback| feedback.state != DriveState::Disabled));
            assert_eq!(bench.run(150).feedback().state, DriveState::Fault);
        }
    }
}

#[test]
fn an_odrive_that_was_asked_for_closed_loop_is_not_reported_disabled_on_an_old_heartbeat() {
    let mut bench = Bench::new(&[CAN, ODRIVE_CAN], "");
    bench.run(110);
    while bench.demand(Demand::Enable, 1).physics.servos[0] == Servo::Off && bench.cycle < 1000 {}
    bench.demand(Demand::QuickStop, 5);
    assert!(bench.physics.servos[0] != Servo::Off && bench.feedback().state == DriveState::QuickStop);
}

#[test]
fn our_own_position_loop_does_not_run_blind() {
    let mut bench = Bench::new(&[CAN, DRIVE], DRIVES[2]).enabled();
    bench.follow(1e3, 50.0, 0.0, 20).interfere(0x181, |_| vec![]);
    assert!((100..110).contains(&cycles_to_rest(&mut bench, None)));
    bench.has_fault("no sample for");
}
