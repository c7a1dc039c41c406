//! Sensors that a DBC file describes.

use approx::assert_abs_diff_eq;
use proptest::prelude::*;

use super::bench::*;
use crate::protocol::*;
use crate::signal::device::DeviceId;
use crate::signal::sample::Reading;
use crate::testing::seeded;
use crate::traffic::CanFrame;

const PATH: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/transducer.dbc");
const FILE: &str = include_str!("../../../tests/fixtures/transducer.dbc");
const SIGNALS: [&str; 7] =
    ["Torque", "Speed", "Shaft.Temperature", "Force", "Travel", "Strain", "Channels.Temperature"];

fn sensors(signals: &[&str]) -> String {
    let table = |(number, signal)| {
        format!(
            "[sensor.s{number}]\nmeasures = 'other'\nscale = '1 N'\nprotocol = 'dbc'\nbus = 'can'\ndbc = '{PATH}'\n\
            signal = '{signal}'\nrate = '100 Hz'\n"
        )
    };
    signals.iter().enumerate().map(table).collect()
}

#[test]
fn frames_worked_out_by_hand_give_their_values() {
    let mut bench = Bench::new(&[CAN, &sensors(&SIGNALS)], "");
    let mut floats = CanFrame::new(0x18FF_0001, &[0, 0, 0xC0, 0x3F, 0xC0, 0x20, 0, 0]);
    floats.extended = true;
    let shaft = CanFrame::new(0x100, &[0x18, 0xFC, 0x0F, 0x00, 0x3F, 0xFE, 0xC0, 130]);
    let pages = [[0x00, 0xFF, 0x9C, 0], [0x31, 0xB3, 0x6A, 0], [0x41, 1, 1, 1]].map(|data| CanFrame::new(0x200, &data));
    [shaft, floats].into_iter().chain(pages).for_each(|frame| bench.tell_host(Traffic::Frame(frame)));
    for (sensor, value) in [-1.0, -1.0, 25.0, 1.5, -4.0, -10.0, 0.0].into_iter().enumerate() {
        assert_abs_diff_eq!(bench.raws(sensor)[..], [value][..], epsilon = 1e-9);
    }
}

#[test]
fn every_signal_comes_through_its_emulator_at_its_rate() {
    let values = [-123.456, 3000.05, 21.5, -0.25, 1e5, 12.3, 20.0];
    for bus in ["", "bus.can.kind=slcan"] {
        let mut bench = Bench::new(&[CAN, &sensors(&SIGNALS), ENCODER], bus);
        bench.physics.raw[..7].copy_from_slice(&values);
        bench.run(200);
        for (sensor, value) in values.into_iter().enumerate() {
            assert_abs_diff_eq!(bench.raws(sensor)[..], [value; 20][..], epsilon = 1e-9);
        }
        assert!(bench.status(DeviceId::Sensor(7)).ready && bench.warnings().is_empty());
    }
}

#[test]
fn an_angle_counts_on_through_its_wrap() {
    let mut bench = Bench::new(&[CAN, &sensors(&["Angle"])], "sensor.s0.modulus=360");
    (bench.physics.raw[0], bench.physics.slope) = (300.0, -5000.0);
    assert_eq!(bench.run(300).readings(0).len(), 30);
    for Reading { window, raw } in bench.readings(0) {
        assert_abs_diff_eq!(raw, 300.0 - 5000.0 * (window.to - 1e-4), epsilon = 0.09);
    }
}

#[test]
fn a_frame_that_gives_no_reading_is_shown() {
    let rig = [CAN, &sensors(&["Shaft.Temperature"])];
    Bench::mismatched(&rig, "", "sensor.s0.id=0x101")
        .run(2100)
        .has_fault("no frame has the id 100")
        .has_fault("carries 101");
    for (data, cause) in [(&[1, 2][..], "100 [01 02] is too short"), (&[0xFF; 8], "is not available")] {
        let mut bench = Bench::new(&rig, "");
        bench.interfere(0x100, move |_| vec![CanFrame::new(0x100, data)]);
        assert!(bench.run(2100).has_fault(cause).raws(0).is_empty());
    }
    let error = |signals: &[&str], set| wiring(&[CAN, DRIVE, &sensors(signals)], set).unwrap_err().to_string();
    assert!(error(&["Temperature"], "").contains("Shaft.Temperature, Channels.Temperature"));
    assert!(error(&["Torqe"], "").contains("Shaft.Torque"));
    assert!(error(&["Torque"], "sensor.s0.id=0x181").contains("uses the CAN id 181 too"));
    let broken = dbc::find("a.dbc", FILE.replace("(0.5,-40)", "(0,5,-40)").as_bytes(), "Torque").unwrap_err();
    assert!(broken.to_string().contains("a.dbc:13"), "{broken}");
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn any_layout_is_refused_or_keeps_a_value(start in 0..70_u64, bits in 0..66_u64, order in "[01][-+]", count: u64) {
        let text = format!("BO_ 1 M: 8 N\n SG_ S : {start}|{bits}@{order} (1,0) [0|0] \"\" N");
        if let Ok(signal) = dbc::find("a.dbc", text.as_bytes(), "S") {
            let (mut data, count) = ([0; 8], count & signal.field.all_ones());
            signal.field.set(&mut data, count);
            prop_assert_eq!(signal.field.get(&data[..signal.field.bytes]), Some(count));
            prop_assert!(bits > 53 || signal.encode(signal.decode(count)) == count);
        }
    }
}
