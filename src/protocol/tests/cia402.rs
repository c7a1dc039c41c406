use std::f64::consts::TAU;

use approx::assert_abs_diff_eq;

use super::bench::*;
use crate::protocol::canopen::{Object, sdo};
use crate::protocol::cia402::state::Power;
use crate::protocol::*;
use crate::signal::device::{DeviceId, DriveState, SetPoint};
use crate::traffic::CanFrame;
use crate::twin::devices::{DeviceFault, Servo};

const MAIN: DeviceId = DeviceId::Drive(0);

fn drive(overrides: &str) -> Bench {
    Bench::new(&[CAN, DRIVE], overrides)
}

/// Writes to the emulated drive behind the master's back, and gives the abort code.
fn write(bench: &mut Bench, object: Object, size: u8, value: u32) -> Option<u32> {
    let request = CanFrame::new(0x601, &sdo::message(0x20 | sdo::expedited(size), object, value));
    let (now, mut abort) = (bench.now(), None);
    bench.devices.receive(now, Traffic::Frame(request), &mut bench.physics, &mut |traffic| {
        if let Traffic::Frame(reply @ CanFrame { id: 0x581, .. }) = traffic {
            abort = sdo::fields(reply.data()).filter(|(command, ..)| *command == sdo::ABORT).map(|(.., code)| code);
        }
    });
    abort
}

fn control_words(bench: &Bench) -> Vec<u8> {
    let mut words: Vec<_> = bench.sent(0x201).map(|data| data[0]).collect();
    words.dedup();
    words
}

#[test]
fn a_set_point_is_reached_two_cycles_later_over_every_adapter_and_mapping() {
    for overrides in ["", "bus.can.kind=slcan", "bus.can.kind=slcan;bus.can.adapter=lawicel", "drive.main.pdo=fixed"] {
        let mut bench = drive(overrides).enabled();
        let first = bench.cycle;
        for step in 1..=20 {
            bench.follow(0.1 * f64::from(step), 100.0, 2.0, 1);
        }
        let feedback = bench.feedback();
        assert_eq!((feedback.cycle, feedback.window.latched, feedback.torque), (first + 19, true, Some(2.0)));
        assert_abs_diff_eq!(feedback.position, 1.8, epsilon = 1e-4);
        assert_eq!(bench.run(1000).status(DeviceId::Bus(0)).errors, 0);
    }
}

#[test]
fn set_points_go_out_in_the_drives_units() {
    let last =
        |overrides| drive(overrides).enabled().follow(TAU / 2.0, -TAU, 1.0, 1).sent(0x201).last().unwrap().to_vec();
    assert_eq!(last(""), [0x0F, 0, 0x00, 0x00, 0x01, 0x00, 250, 0]);
    assert_eq!(last("drive.main.mode=velocity"), [0x0F, 0, 0xC4, 0xFF, 0xFF, 0xFF, 250, 0]);
    assert_eq!(last("drive.main.mode=velocity;drive.main.velocity_unit=0.1 rpm")[2..4], (-600_i16).to_le_bytes());
    assert_eq!(last("drive.main.mode=torque"), [0x0F, 0, 250, 0]);
    assert_eq!(
        drive("drive.main.mode=torque").enabled().follow(0.0, 0.0, -1e9, 2).physics.servos[0],
        Servo::Torque(-131.072)
    );
}

#[test]
fn only_enable_enables() {
    let mut bench = drive("");
    for demand in [Demand::Follow(SetPoint::default()), Demand::Home, Demand::Reset, Demand::QuickStop, Demand::Enable]
    {
        assert_eq!(bench.demand(demand, 100).physics.servos[0], Servo::Off, "{demand:?}");
    }
    bench.demand(Demand::Disable, 5).demand(Demand::Enable, 20);
    assert_eq!(control_words(&bench), [0x00, 0x02, 0x00, 0x06, 0x07, 0x0F]);
    bench.demand(Demand::QuickStop, 5).demand(Demand::Enable, 20);
    assert_eq!((bench.feedback().state, bench.physics.servos[0]), (DriveState::QuickStop, Servo::Brake));
}

#[test]
fn status_words_of_a_real_epos_decode() {
    let states = [Power::SwitchOnDisabled, Power::ReadyToSwitchOn, Power::SwitchedOn, Power::OperationEnabled];
    assert_eq!([0x0740, 0x0721, 0x0723, 0x0737].map(Power::of), states);
}

#[test]
fn enabling_does_not_run_the_axis_to_an_old_target() {
    let start = 50_000.0 / 131_072.0 * TAU;
    let [mut ours, mut careless] = [drive(""), drive("")];
    (ours.physics.motors[0].position, careless.physics.motors[0].position) = (start, start);
    assert_abs_diff_eq!(ours.enabled().physics.motors[0].position, start, epsilon = 1e-9);

    write(&mut careless, Object::new(0x6060, 0), 1, 8);
    [6, 7, 15].into_iter().for_each(|word| _ = write(&mut careless, Object::new(0x6040, 0), 2, word));
    careless.run(100).has_fault("following error (EMCY 8611)");
}

#[test]
fn a_restarted_controller_does_not_revive_the_old_speed_or_torque() {
    for (mode, at_rest) in [("velocity", Servo::Velocity { speed: 0.0, torque: 0.0 }), ("torque", Servo::Torque(0.0))] {
        let overrides = format!("drive.main.mode={mode}");
        let mut bench = drive(&overrides).enabled();
        bench.follow(0.0, 50.0, 1.0, 10).master = wiring(&[CAN, DRIVE], &overrides).unwrap().master(0, CYCLE);
        bench.demand(Demand::Disable, 100).demand(Demand::Reset, 100);
        for _ in 0..20 {
            assert!([Servo::Off, at_rest].contains(&bench.demand(Demand::Enable, 1).physics.servos[0]));
        }
        assert_eq!(bench.feedback().state, DriveState::Enabled);
    }
}

#[test]
fn a_reset_lowers_bit_7_first_and_reports_a_fault_that_persists() {
    let mut bench = drive("");
    write(&mut bench, Object::new(0x6040, 0), 2, 0x80);
    bench.inject(MAIN, DeviceFault::Trip);
    write(&mut bench, Object::new(0x6040, 0), 2, 0x80);
    assert_eq!(bench.run(100).has_fault("over-current").feedback().state, DriveState::Fault);
    assert_eq!(bench.demand(Demand::Reset, 1).demand(Demand::Disable, 100).feedback().state, DriveState::Disabled);
    assert_eq!(control_words(&bench), [0x00, 0x80, 0x00]);

    // The cause stays, so the status word never leaves the fault.
    bench.interfere(0x181, |frame| vec![CanFrame::new(0x181, &[&[0x18, 0x02], &frame.data()[2..]].concat())]);
    bench.run(10).demand(Demand::Reset, 2100).has_fault("persists after a reset");
}

#[test]
fn pdos_are_remapped_in_the_only_order_that_a_strict_drive_takes() {
    let mut bench = drive("");
    let entry = |bench: &mut Bench| write(bench, Object::new(0x1600, 2), 4, 0x607A_0020);
    assert_eq!(entry(&mut bench), Some(0x0601_0000));
    write(&mut bench, Object::new(0x1400, 1), 4, 0x8000_0201);
    assert_eq!(entry(&mut bench), Some(0x0601_0000));
    let bench = bench.enabled();
    let writes = bench
        .sent(0x601)
        .filter_map(sdo::fields)
        .filter(|(command, Object { index, .. }, _)| *command != sdo::READ && [0x1400, 0x1600].contains(index));
    let order: Vec<_> = writes.map(|(_, object, value)| format!("{object}={value:X}")).collect();
    assert_eq!(
        order.join(" "),
        "1400:01=80000201 1600=0 1600:01=60400010 1600:02=607A0020 1600:03=60B20010 1600=3 1400:02=1 1400:01=201 1400:05=1F4"
    );
}

#[test]
fn missing_optional_sub_indices_stop_neither_the_start_nor_the_file() {
    let mut bench = drive("");
    assert_eq!([3, 5].map(|sub| write(&mut bench, Object::new(0x1800, sub), 2, 0)), [Some(0x0609_0011); 2]);
    bench.enabled();
    let file = "[1800]\nSubNumber=3\n[1800sub1]\nDataType=7\nDefaultValue=$NodeID + 0X180\n[1800sub2]\nDataType=5\nDefaultValue=255\n";
    let description = canopen::eds::Description::parse("test.eds", file.as_bytes(), 3).unwrap();
    assert_eq!([1, 2, 5].map(|sub| description.likely(Object::new(0x1800, sub))), [Some(0x183), Some(255), None]);
}

#[test]
fn a_drive_that_refuses_the_remap_runs_on_its_own_mapping() {
    let mut bench = Bench::mismatched(&[CAN, DRIVE], "", "drive.main.pdo=fixed").enabled();
    assert_abs_diff_eq!(bench.follow(0.5, 0.0, 0.0, 5).feedback().position, 0.5, epsilon = 1e-4);
}

#[test]
fn the_position_goes_on_through_the_wrap() {
    for (overrides, start) in [("", 16_383.0), ("drive.main.position_range=[0, 999999]", 7.0)] {
        // The range is found in 607B.
        let mut bench = Bench::mismatched(&[CAN, DRIVE], "", overrides);
        bench.physics.motors[0].position = start * TAU;
        let mut bench = bench.enabled();
        for step in 1..400 {
            let planned = |step: i32| start * TAU + 0.3 * f64::from(step.max(0));
            assert_abs_diff_eq!(
                bench.follow(planned(step), 0.0, 0.0, 1).feedback().position,
                planned(step - 2),
                epsilon = 1e-4
            );
        }
    }
}

#[test]
fn homing_gives_a_new_origin_and_holds_there() {
    for (method, end) in [(37, 2.0), (34, TAU), (19, 0.0)] {
        let mut bench = drive(&format!("drive.main.homing={{ method = {method}, speed = '120 rpm' }}"));
        bench.physics.motors[0].position = 2.0;
        let mut bench = bench.enabled();
        assert_eq!(bench.demand(Demand::Home, 500).feedback().state, DriveState::Homed);
        assert_eq!(bench.demand(Demand::Enable, 10).feedback().state, DriveState::Enabled);
        assert_abs_diff_eq!(bench.feedback().position, 0.0, epsilon = 1e-4);
        assert_abs_diff_eq!(bench.follow(0.1, 0.0, 0.0, 5).physics.motors[0].position, end + 0.1, epsilon = 1e-4);
        assert_eq!(bench.faults(), [""; 0]);
    }
}

#[test]
fn a_drive_disabled_while_homing_enables_again_in_its_cyclic_mode() {
    let mut bench = drive("drive.main.homing={ method = 34, speed = '10 rpm' }");
    bench.physics.motors[0].position = 2.0;
    let mut bench = bench.enabled();
    bench.demand(Demand::Home, 50).demand(Demand::Disable, 2).demand(Demand::Enable, 30);
    assert_abs_diff_eq!(bench.follow(2.5, 0.0, 0.0, 5).physics.motors[0].position, 2.5, epsilon = 1e-4);
}

#[test]
fn the_watchdog_stops_the_drive_of_a_dead_controller_but_not_after_a_clean_close() {
    let mut bench = drive("drive.main.mode=velocity").enabled();
    bench.follow(0.0, 50.0, 0.0, 10).cyclic = false;
    assert!(bench.run(85).physics.motors[0].speed > 49.0);
    assert_eq!(bench.run(30).physics.servos[0], Servo::Off);
    bench.cyclic = true;
    bench.run(5).has_fault("heartbeat was lost");

    bench.demand(Demand::Reset, 100).demand(Demand::Disable, 5).log.reports.clear();
    bench.master.close(bench.physics.now, &mut bench.log);
    bench.cyclic = false;
    bench.run(1000).master = wiring(&[CAN, DRIVE], "").unwrap().master(0, CYCLE);
    (bench.cyclic, bench.log.reports) = (true, Vec::new());
    bench.enabled();
}

#[test]
fn a_restart_is_a_fault_until_a_reset_configures_the_drive_again() {
    let mut bench = drive("").enabled();
    bench.inject(MAIN, DeviceFault::Reboot);
    assert_eq!(bench.run(300).has_fault("node 1 restarted").physics.servos[0], Servo::Off);
    bench.demand(Demand::Reset, 1).demand(Demand::Disable, 0).log.reports.clear();
    bench.enabled();
}

#[test]
fn a_start_up_that_fails_says_why() {
    let mismatched = |said, real| Bench::mismatched(&[CAN, DRIVE], said, real);
    mismatched("", "drive.main.node=2").run(2100).has_fault("node 1 does not answer: check its power");
    mismatched("", "drive.main.rated_torque=2 Nm").run(100).has_fault("is rated 2.0000 Nm");
    mismatched("bus.can.kind=slcan", "bus.can.kind=slcan;bus.can.bitrate=500 kbit/s").run(2100).has_fault("bit rate");
    let startup = "drive.main.startup=[{ index = 0x2001, sub = 3, type = 'i16', value = -2 }]";
    mismatched(startup, "").run(100).has_fault("refused 2001:03 = 0xFFFE: no such object (abort 06020000)");
    assert!(drive(startup).enabled().sent(0x601).any(|data| data == [0x2B, 0x01, 0x20, 3, 0xFE, 0xFF, 0, 0]));
    drive("drive.main.startup=[{ index = 0x6007, type = 'i16', value = 0 }]").run(100).has_fault("would keep moving");
}

#[test]
fn a_drive_that_stays_switched_off_tells_the_step_that_blocks() {
    let mut bench = drive("");
    bench.interfere(0x181, |frame| vec![CanFrame::new(0x181, &[&[0x40, 0x02], &frame.data()[2..]].concat())]);
    let status = bench.run(100).demand(Demand::Enable, 10).status(MAIN);
    assert_eq!((&*status.state, status.blocked.starts_with("no motor voltage")), ("switch-on disabled (0240)", true));
    bench.run(2000).has_fault("cannot enable");
}

#[test]
fn eight_drives_on_one_bus_each_follow_their_own_demand() {
    let drive = |node: usize| DRIVE.replace("main", &format!("d{node}")).replace("node = 1", &format!("node = {node}"));
    let text = CAN.to_owned() + &(1..=8).map(drive).collect::<String>();
    let source = crate::config::source::Source::parse("test.toml".as_ref(), &text).unwrap();
    let reader = crate::config::section::Reader::new(&source);
    let tables = reader.root().section("drive").unwrap().entries();
    let drives: Vec<_> = tables.iter().map(|(name, entry)| (*name, entry.section().unwrap())).collect();
    let wiring = crate::devices::read(&reader.root(), &drives).unwrap();
    let mut bench = Bench::of(&wiring, wiring.emulator(0, CYCLE)).enabled();
    let target = |drive: usize| 0.01 * (drive + 1) as f64;
    bench.demands =
        std::array::from_fn(|drive| Demand::Follow(SetPoint { position: target(drive), ..SetPoint::default() }));
    for (drive, motor) in bench.run(5).physics.motors.iter().enumerate() {
        assert_abs_diff_eq!(motor.position, target(drive), epsilon = 1e-4);
    }
}
