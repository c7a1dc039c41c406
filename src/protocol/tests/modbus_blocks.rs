//! Modbus with several values in a request, with stray bytes, and over TCP.

use super::bench::*;
use crate::protocol::*;
use crate::signal::device::DeviceId;
use crate::signal::sample::Reading;

fn sensors(keys: &[&str]) -> String {
    let table = |(number, keys)| {
        format!(
            "[sensor.s{number}]\nmeasures = 'other'\nscale = '1 N'\nprotocol = 'modbus'\nbus = 'line'\nunit = 1\n{keys}\n"
        )
    };
    keys.iter().enumerate().map(table).collect()
}

fn change_replies(bench: &mut Bench, change: impl Fn(&[u8]) -> Vec<Vec<u8>> + 'static) {
    bench.interference = Box::new(move |packet| {
        let Packet::Bytes(bytes) = packet else { unreachable!() };
        change(&bytes).iter().map(|part| Packet::Bytes(part[..].try_into().unwrap())).collect()
    });
}

const NEIGHBOURS: [&str; 6] = [
    "register = 6\ntype = 'f32'",
    "register = 3\ntype = 'i32'",
    "register = 5\ntype = 'i16'",
    "register = 9\ntype = 'u16'",
    "register = 7\ntable = 'coil'",
    "register = 8\ntable = 'coil'",
];
const VALUES: [f64; 6] = [1.5, -70_000.0, -3.0, 9.0, 0.0, 1.0];

#[test]
fn neighbours_are_read_in_one_request_and_a_gap_is_left_out() {
    for bus in [SERIAL, TCP] {
        let mut bench = Bench::new(&[bus, &sensors(&NEIGHBOURS)], "");
        bench.physics.raw[..6].copy_from_slice(&VALUES);
        bench.run(500);
        assert_eq!([0, 1, 2, 3, 4, 5].map(|sensor| bench.raws(sensor)), VALUES.map(|value| vec![value; 10]));
        assert_eq!(bench.log.sent.len(), 30);
    }
}

#[test]
fn a_unit_that_refuses_the_block_is_read_value_by_value() {
    let mut bench = Bench::new(&[SERIAL, &sensors(&NEIGHBOURS[..3])], "");
    bench.physics.raw[..6].copy_from_slice(&VALUES);
    let refusal = [&[1, 0x83, 2][..], &modbus::checksum(&[1, 0x83, 2])].concat();
    change_replies(&mut bench, move |reply| vec![if reply[2] > 4 { refusal.clone() } else { reply.to_vec() }]);
    bench.run(500);
    assert_eq!([0, 1, 2].map(|sensor| bench.raws(sensor)), [0, 1, 2].map(|sensor| vec![VALUES[sensor]; 9]));
    assert!(bench.faults().is_empty() && bench.warnings()[0].contains("each value is read alone"));
}

#[test]
fn stray_bytes_around_a_reply_are_skipped_with_one_note() {
    for stray in [&[0][..], &[0xFF, 0xFE], &[1]] {
        let mut bench = Bench::new(&[SERIAL, MODBUS], "");
        bench.physics.raw[0] = 1234.0;
        change_replies(&mut bench, move |reply| [stray, reply, stray].concat().chunks(1).map(Vec::from).collect());
        assert_eq!(bench.run(100).raws(0), [1234.0; 10]);
        assert!(matches!(&bench.warnings()[..], [note] if note.contains("bias resistors")), "{:?}", bench.warnings());
    }
}

#[test]
fn what_arrives_in_place_of_a_reply_is_shown_with_the_likely_setting() {
    Bench::mismatched(&[SERIAL, MODBUS], "", "bus.line.echo=true").run(2500).has_fault("set `echo = true`");
    let mut bench = Bench::new(&[SERIAL, MODBUS], "");
    change_replies(&mut bench, |_| vec![vec![0xF8, 0x80, 0x78]]);
    assert!(!bench.run(3000).has_fault("(it sent F8 80 78); check `baud`").faults()[0].contains("wires"));
}

#[test]
fn over_tcp_a_request_has_the_standard_header_and_a_stale_reply_is_dropped() {
    let mut bench = Bench::new(&[TCP, MODBUS], "sensor.s.unit=255;sensor.s.timeout=20 ms");
    bench.physics.slope = 1e6;
    change_replies(&mut bench, |reply| reply.chunks(5).map(Vec::from).collect());
    // The stall outlasts two timeouts, which a serial line could not survive.
    bench.run(95).stalled_until = Time::from_millis(190);
    for Reading { window, raw } in bench.run(200).readings(0) {
        assert!((window.from - 1e-9..=window.to).contains(&(raw * 1e-6)));
    }
    assert!(bench.readings(0).len() > 15 && bench.status(DeviceId::Sensor(0)).errors == 2);
    assert_eq!(bench.log.sent[0].traffic(), Traffic::Bytes(&[0, 1, 0, 0, 0, 6, 255, 3, 0, 0, 0, 2]));
}

#[test]
fn an_address_gets_the_modbus_port_and_a_path_is_refused() {
    let port = |port: &str| {
        wiring(&[&TCP.replace("127.0.0.1", port), MODBUS], "").map(|it| it.buses[0].link.port().to_owned())
    };
    assert_eq!(
        ["localhost", "[::1]", "127.0.0.1:1502"].map(|it| port(it).unwrap()),
        ["localhost:502", "[::1]:502", "127.0.0.1:1502"]
    );
    assert!(["/dev/ttyUSB0", "localhost:70000", "::1", "tcp://localhost"].iter().all(|it| port(it).is_err()));
    assert!(wiring(&[TCP, AMT21], "").is_err());
    assert!(wiring(&[SERIAL, MODBUS], "sensor.s.unit=0").unwrap().check(CYCLE).is_err());
}
