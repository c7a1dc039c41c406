//! Balances, meters, and what a wrong line setting looks like.

use super::bench::*;
use crate::protocol::*;
use crate::signal::device::DeviceId;
use crate::signal::sample::Reading;
use crate::twin::devices::DeviceFault;

const FIRST: DeviceId = DeviceId::Sensor(0);

/// Gives the host these lines, with no emulator behind it.
fn told(overrides: &str, lines: &str) -> Bench {
    let mut bench = Bench::new(&[SERIAL, LINES], overrides);
    bench.tell_host(Traffic::Bytes(lines.as_bytes()));
    bench
}

#[test]
fn seven_data_bits_are_read_with_their_key_and_named_without_it() {
    for parity in ["even", "odd"] {
        let real = format!("bus.line.data_bits=7;bus.line.parity={parity};sensor.s.printed_unit=g");
        let mut benches = [&real[..], ""].map(|said| Bench::mismatched(&[SERIAL, LINES], said, &real));
        benches.iter_mut().for_each(|bench| bench.physics.raw[0] = 100.25);
        let [right, wrong] = &mut benches;
        assert!(wrong.run(1100).status(FIRST).blocked.contains("it sends 7 data bits"));
        assert_eq!(right.run(100).raws(0), [100.25; 8]);
        assert_eq!(
            wrong.run(5100).has_fault(&format!("`data_bits = 7` and `parity = \"{parity}\"`")).raws(0),
            [0.0; 0]
        );
    }
    // "12\r\n" with even parity, worked out by hand, and then with a flipped bit.
    let mut bench = told("bus.line.data_bits=7;bus.line.parity=even", "");
    bench.tell_host(Traffic::Bytes(&[&b"\xB1\xB2\x8D\x0A".repeat(3)[..], b"\xB1\xB3\x8D\x0A"].concat()));
    assert_eq!((bench.raws(0), bench.status(FIRST).errors), (vec![12.0], 1));
    assert!(wiring(&[SERIAL, MODBUS], "bus.line.data_bits=7").is_err());
}

#[test]
fn the_bytes_of_a_wrong_baud_rate_are_shown_and_never_read() {
    for garbage in [&b"\x98\xE6\x37\x80\x00\xF8\n"[..], b"\x80\x00\x78\xF8"] {
        let mut bench = Bench::new(&[SERIAL, LINES], "");
        bench.interference = Box::new(move |_| vec![Packet::Bytes(garbage.try_into().unwrap())]);
        assert!(bench.run(5100).has_fault("`baud` is likely wrong").has_fault("80 00").raws(0).is_empty());
    }
    assert_eq!(told("", &"21.5 °C\r\n".repeat(3)).raws(0), [21.5]);
    assert_eq!(told("", &"\0\x007\n".repeat(3)).raws(0), [7.0]);
}

#[test]
fn a_mark_of_stability_may_change_but_a_unit_or_an_overload_may_not() {
    let lines =
        "ST,GS,+ 1.0 g\nUS,GS,+ 2.0 g\nST,GS,+ 3.0 g\nUS,GS,+ 4.0 g\nOL,GS,+999.0 g\nST,NT,+ 0.0 g\nST,GS,+ 0.1 kg\n";
    let bench = told("", lines);
    assert_eq!(bench.raws(0), [3.0, 4.0]);
    assert!(bench.status(FIRST).blocked.contains("`ST,GS,+ 0.1 kg`"));
    assert_eq!(told("sensor.s.status_words=['GS','NT']", lines).raws(0), [3.0, 4.0, 0.0]);
    assert_eq!(told("", "S S 1 g\nS D 2 g\nS S 3 g\n4 g ?\n").raws(0), [3.0, 4.0]);
    assert_eq!(told("", &"S: 1\nD: 2\n".repeat(3)).raws(0), [0.0; 0]);
}

#[test]
fn a_lone_glitch_is_dropped_and_a_true_step_is_kept() {
    let lines = "84000\n84000\n84001\n4194303\n84002\n-1\n84003\n500000\n4095\n4095\n";
    assert_eq!(told("", lines).raws(0), [84_001.0, 84_002.0, 84_003.0, 500_000.0, 4095.0]);
    assert_eq!(told("sensor.s.max_step=10", "1\n1\n2\n70\n3\n50\n51\n").raws(0), [2.0, 3.0, 51.0]);
}

#[test]
fn a_balance_streams_only_after_its_start_command_which_is_repeated_until_it_has_booted() {
    let balance = "sensor.s.protocol=mt-sics";
    Bench::mismatched(&[SERIAL, LINES], "", balance).run(5100).has_fault("no reading in lines such as `I4 A");
    let mut bench = Bench::new(&[SERIAL, LINES], balance);
    bench.physics.raw[0] = -12.345_6;
    bench.inject(FIRST, DeviceFault::Reboot);
    assert_eq!(bench.run(5000).raws(0).last(), Some(&-12.35));
    assert_eq!(bench.log.sent, vec![Packet::Bytes(b"SIR\r\n"[..].try_into().unwrap()); 2]);
    bench.physics.raw[0] = 1e9;
    assert!(bench.run(50).status(FIRST).blocked.contains("`S +`, so it is overloaded"));
    Bench::mismatched(&[SERIAL, LINES], balance, "sensor.s.protocol=mt-sics;sensor.s.printed_unit=kg")
        .run(5300)
        .has_fault("0.00 kg` is not in `g`");
}

#[test]
fn a_meter_is_asked_in_turn_and_a_late_reply_is_not_taken_for_the_next() {
    let meter = |name, poll| {
        LINES.replace("sensor.s", name).replace("ascii", "scpi")
            + "start = 'SYST:REM'\nreply_timeout = '50 ms'\n"
            + poll
    };
    let (volts, amps) = (meter("sensor.s", "poll = 'MEAS:VOLT?'\n"), meter("sensor.t", "poll = 'MEAS:CURR?'\n"));
    let mut bench = Bench::new(&[SERIAL, &volts, &amps], "");
    (bench.physics.raw[1], bench.physics.slope) = (1e3, 1.0);
    bench.run(295).stalled_until = Time::from_millis(380);
    bench.run(305);
    for (sensor, start) in [(0, 0.0), (1, 1e3)] {
        assert!(bench.readings(sensor).len() > 30);
        for Reading { window, raw } in bench.readings(sensor) {
            assert!((window.from..=window.to).contains(&(raw - start)) && window.to - window.from < 0.021);
        }
    }
    bench.physics.raw[0] = 9.9e37;
    assert!(bench.run(30).status(FIRST).blocked.contains("overload") && bench.faults().is_empty());
    Bench::mismatched(&[SERIAL, &volts], "sensor.s.poll=READ?", "").run(5300).has_fault("no answer to `READ?`");
}
