use super::bench::*;
use crate::protocol::poll::Reply;
use crate::protocol::*;
use crate::signal::device::DeviceId;
use crate::signal::sample::Reading;
use crate::traffic::CanFrame;
use crate::twin::devices::DeviceFault;

const FIRST: DeviceId = DeviceId::Sensor(0);

fn reading(tables: &[&str], overrides: &str, raw: f64) -> f64 {
    let mut bench = Bench::new(tables, overrides);
    bench.physics.raw[0] = raw;
    *bench.run(400).raws(0).last().unwrap()
}

#[test]
fn a_malformed_slcan_line_is_counted_and_the_next_is_read() {
    let mut bench = Bench::new(&[CAN, ENCODER], "bus.can.kind=slcan");
    bench.run(100).interference = Box::new(|_| vec![]);
    bench.run(1).tell_host(Traffic::Bytes(b"t18120G00\rz\r\rt60\rt18242A0"));
    bench.tell_host(Traffic::Bytes(b"00000EA5F\r"));
    assert_eq!((bench.raws(0).last(), bench.status(DeviceId::Bus(0)).errors), (Some(&42.0), 2));
    assert_eq!(
        &slcan::encode(&CanFrame::new(0x601, &[0x40, 0x41, 0x60, 0, 0, 0, 0, 0]))[..],
        b"t60184041600000000000\r"
    );
}

#[test]
fn an_absolute_encoder_starts_unsigned_and_unwraps_at_its_modulus() {
    // The modulus is found in 6002.
    let mut bench = Bench::mismatched(&[CAN, ENCODER], "", "sensor.s.modulus=67108864");
    (bench.physics.raw[0], bench.physics.slope) = (67_000_000.0, 1e6);
    for Reading { window, raw } in bench.run(300).readings(0) {
        assert_eq!(raw, (67e6 + 1e6 * window.from).round());
    }
    assert!(bench.raws(0).last() > Some(&67_200_000.0));
    assert_eq!(reading(&[CAN, ENCODER], "", -5.0), -5.0);
    assert_eq!(reading(&[CAN, ENCODER], "sensor.s.modulus=4096;sensor.s.signed=true", -5.0), -5.0);
}

#[test]
fn an_encoder_at_a_drives_node_id_is_not_written_to() {
    let drive = wiring(&[CAN, DRIVE], "drive.main.node=2").unwrap().emulator(0, CYCLE);
    let mut bench = Bench::of(&wiring(&[CAN, ENCODER], "").unwrap(), drive);
    assert_eq!(bench.run(100).has_fault("has device profile 402, not CiA 406").sent(0x602).count(), 1);
}

fn modbus_reply(overrides: &str, body: &[u8]) -> Reply {
    wiring(&[SERIAL, MODBUS], overrides)
        .unwrap()
        .polled(0, CYCLE)
        .reply(Time::ZERO, &[body, &modbus::checksum(body)].concat())
}

#[test]
fn modbus_matches_the_published_examples_in_every_word_order() {
    assert_eq!(modbus::checksum(b"123456789"), [0x37, 0x4B]);
    assert_eq!(modbus::read_request(1, modbus::Table::Holding, 0, 2)[..], [1, 3, 0, 0, 0, 2, 0xC4, 0x0B]);
    assert_eq!(modbus_reply("", &[1, 3, 4, 0xFF, 0xFE, 0x1D, 0xC0]), Reply::Value(-123_456.0));
    for (order, data) in
        [("ABCD", 0x3FC0_0000_u32), ("CDAB", 0x0000_3FC0), ("BADC", 0xC03F_0000), ("DCBA", 0x0000_C03F)]
    {
        let overrides = format!("sensor.s.type=f32;sensor.s.order={order}");
        assert_eq!(modbus_reply(&overrides, &[&[1, 3, 4], &data.to_be_bytes()[..]].concat()), Reply::Value(1.5));
        for (kind, raw) in [("f32", -1.25), ("i32", -123_456.0), ("u32", 4e9), ("i16", -300.0), ("u16", 60_000.0)] {
            assert_eq!(reading(&[SERIAL, MODBUS], &format!("{overrides};sensor.s.type={kind}"), raw), raw);
        }
    }
    assert!(matches!(modbus_reply("sensor.s.type=f32", &[1, 3, 4, 0x7F, 0xC0, 0, 0]), Reply::Bad(_)));
    assert!(matches!(modbus_reply("", &[2, 3, 4, 0, 0, 0, 1]), Reply::Bad(_)));
}

#[test]
fn several_units_share_a_line_with_an_echo_and_each_keeps_its_rate() {
    let switch = |name, keys| {
        format!("[sensor.{name}]\nmeasures = 'interlock'\nprotocol = 'modbus'\nbus = 'line'\nregister = 9\n{keys}\n")
    };
    let (coil, bit) =
        (switch("door", "unit = 2\ntable = 'coil'"), switch("guard", "unit = 3\nbit = 11\ninverted = true"));
    let mut bench = Bench::new(&[SERIAL, MODBUS, &coil, &bit], "bus.line.echo=true");
    bench.physics.raw[..3].copy_from_slice(&[77.0, 1.0, 0.0]);
    bench.run(1000);
    assert_eq!([0, 1, 2].map(|sensor| bench.raws(sensor)), [vec![77.0; 100], vec![1.0; 20], vec![0.0; 20]]);
}

#[test]
fn a_late_modbus_reply_is_not_taken_for_the_next() {
    let mut bench = Bench::new(&[SERIAL, MODBUS], "sensor.s.timeout=50 ms");
    bench.physics.slope = 1e6;
    bench.run(95).stalled_until = Time::from_millis(180);
    for Reading { window, raw } in bench.run(300).readings(0) {
        assert!((window.from - 1e-9..=window.to).contains(&(raw * 1e-6)) && window.to - window.from < 0.001);
    }
    assert!(bench.status(FIRST).errors == 1 && bench.readings(0).len() > 25 && bench.faults().is_empty());
}

#[test]
fn a_modbus_unit_that_is_absent_or_lacks_the_register_says_what_to_check() {
    Bench::mismatched(&[SERIAL, MODBUS], "", "sensor.s.unit=2")
        .run(2500)
        .has_fault("unit 1: no answer within 250ms; check power");
    Bench::mismatched(&[SERIAL, MODBUS], "", "sensor.s.register=1").run(10).has_fault("exception 2, no such register");
}

#[test]
fn amt21_words_match_the_vendors_check_rule() {
    let reply = |bits: u32, bytes: &[u8]| {
        wiring(&[SERIAL, AMT21], &format!("sensor.s.bits={bits}")).unwrap().polled(0, CYCLE).reply(Time::ZERO, bytes)
    };
    for (bits, bytes, count) in [
        (14, [0xAB, 0x61], 8619.0),
        (14, [0, 0xC0], 0.0),
        (14, [1, 0x80], 1.0),
        (14, [0xFF, 0x3F], 16_383.0),
        (12, [0xFC, 0xFF], 4095.0),
    ] {
        assert_eq!(reply(bits, &bytes), Reply::Value(count));
    }
    for bytes in [&[0, 0][..], &[0xFF, 0xFF], &[0, 0xC0, 0]] {
        assert!(matches!(reply(14, bytes), Reply::Bad(_)));
    }
}

#[test]
fn an_amt21_counts_on_through_turns_and_drops_a_jump() {
    for (overrides, start) in
        [("", 100.0), ("sensor.s.bits=12;bus.line.echo=true", 100.0), ("sensor.s.multi_turn=true", -40_000.0)]
    {
        for slope in [30_000.0, -30_000.0] {
            let mut bench = Bench::new(&[SERIAL, AMT21], overrides);
            (bench.physics.raw[0], bench.physics.slope) = (start, slope);
            for Reading { window, raw } in bench.run(1500).readings(0) {
                assert!(
                    (window.from - 1e-4..=window.to).contains(&((raw - start) / slope)),
                    "{overrides}: {raw} in {window:?}"
                );
            }
            assert_eq!(bench.readings(0).len(), 300);
        }
    }
    let mut bench = Bench::new(&[SERIAL, AMT21], "");
    bench.run(10).physics.raw[0] = 8000.0;
    bench.run(5).physics.raw[0] = 3.0;
    assert_eq!((bench.run(5).raws(0), bench.status(FIRST).errors), (vec![0.0, 0.0, 3.0], 1));
}

#[test]
fn a_multi_turn_amt21_that_trembles_at_the_edge_of_a_turn_is_never_a_turn_off() {
    for seed in 0..10 {
        let (mut bench, mut random) =
            (Bench::new(&[SERIAL, AMT21], "sensor.s.multi_turn=true"), fastrand::Rng::with_seed(seed));
        bench.physics.noise = Some(random.fork());
        bench.physics.raw[0] = f64::from(random.i32(-2..3)) * 16_384.0 - 0.5;
        let found = bench.run(500).raws(0);
        assert!(found.len() > 50 && found.iter().all(|raw| (raw - bench.physics.raw[0]).abs() < 1.0), "{found:?}");
    }
}

#[test]
fn numbers_are_found_among_labels_and_units() {
    let lines: [(&[u8], &[f64]); 6] = [
        (b"12.5,-3,+.5e1", &[12.5, -3.0, 5.0]),
        (b"ch1: -0.0 kg\tA0=17g", &[-0.0, 17.0]),
        (b"ST,GS,-  12.30kg", &[-12.3]),
        (b"x-4 2e 1E-2", &[-4.0, 2.0, 0.01]),
        (b"\xFF\xFE7", &[7.0]),
        (b"nan inf ovf - .", &[]),
    ];
    lines.into_iter().for_each(|(line, numbers)| assert_eq!(&ascii::parse(line, false).numbers[..], numbers));
    assert_eq!(ascii::parse(b"1,5;-2,25", true).numbers[..], [1.5, -2.25]);
}

#[test]
fn banners_and_bad_lines_never_become_readings() {
    let mut bench = Bench::new(&[SERIAL, LINES], "");
    bench.tell_host(Traffic::Bytes(
        b"4,9\r\nCalibration factor: 420\r\nOffset: 8\r\n1,9\n2,9\n3,9\nnan,9\nnan,9\nnan,9\n",
    ));
    bench.tell_host(Traffic::Bytes(&[b"8388607,9\n1e999,9\n9\n", &[b'7'; 300][..], b",9\n-4,9\n"].concat()));
    assert_eq!((bench.raws(0), bench.status(FIRST).errors), (vec![3.0, -4.0], 7));
    Bench::mismatched(&[SERIAL, LINES], "sensor.s.column=2", "").run(5100).has_fault("no reading in lines such as `0`");
}

#[test]
fn several_samples_in_one_read_are_all_kept_with_true_windows() {
    let second = LINES.replace("sensor.s", "sensor.t") + "column = 3\n";
    let mut bench = Bench::new(&[SERIAL, LINES, &second], "");
    (bench.physics.raw[1], bench.physics.slope) = (0.5, 1e3);
    // An FTDI adapter's latency timer, and then a stalled reader.
    for hold in [16; 50].into_iter().chain([200]) {
        bench.stalled_until = bench.now() + Time::from_millis(hold) - Time::from_micros(100);
        bench.run(hold);
    }
    for (sensor, start) in [(0, 0.0), (1, 0.5)] {
        assert_eq!(bench.readings(sensor).len(), 98);
        assert!(
            bench
                .readings(sensor)
                .iter()
                .all(|Reading { window, raw }| (window.from..=window.to).contains(&((raw - start) / 1e3)))
        );
    }
    bench.inject(FIRST, DeviceFault::Reboot);
    assert_eq!(bench.run(400).status(FIRST).errors, 1);
}

#[test]
fn a_canable_repeats_its_last_frame_at_an_empty_line_unless_the_preamble_came_first() {
    for has_preamble in [false, true] {
        let wiring = wiring(&[CAN, ENCODER], "bus.can.kind=slcan").unwrap();
        let (mut adapter, mut replies) = (wiring.emulator(0, CYCLE), 0);
        let preamble = wiring.buses[0].link.preamble().filter(|_| has_preamble).unwrap_or_default();
        for bytes in [&b"S8\rO\rt60284000100000000000\r"[..], preamble, b"\r"] {
            adapter.receive(Time::from_secs(1), Traffic::Bytes(bytes), &mut Ideal::default(), &mut |reply| {
                replies += usize::from(matches!(reply, Traffic::Bytes(line) if line.starts_with(b"t582")));
            });
        }
        assert_eq!(replies, if has_preamble { 1 } else { 2 });
    }
}

#[test]
fn lost_arbitration_is_no_error_of_the_bus() {
    let mut bench = Bench::new(&[CAN, ENCODER], "");
    for (class, errors) in [(0x002, 0), (0x202, 0), (0x00A, 1)] {
        bench.run(1).tell_host(Traffic::ErrorFrame(CanFrame::new(class, &[0; 8])));
        assert_eq!(bench.status(DeviceId::Bus(0)).errors, errors);
    }
}
