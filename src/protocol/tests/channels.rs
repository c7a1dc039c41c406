//! Objects of any node as sensors, and encoders that have their position in 6020.

use super::bench::*;
use crate::signal::device::DeviceId;

fn channel(name: &str, node: u8, keys: &str) -> String {
    format!(
        "[sensor.{name}]\nmeasures = 'other'\nscale = '1 N'\nprotocol = 'canopen'\nbus = 'can'\nnode = {node}\n{keys}\n"
    )
}

#[test]
fn objects_of_a_drive_an_encoder_and_an_input_module_are_read_at_every_sync() {
    let tables = [
        channel("a", 1, "index = 0x2201\ntype = 'i16'"),
        channel("b", 2, "index = 0x2000\nsub = 3\ntype = 'f32'"),
        channel("c", 5, "index = 0x6401\nsub = 1\ntype = 'i32'"),
        channel("d", 5, "index = 0x6401\nsub = 2\ntype = 'u32'"),
        channel("e", 5, "index = 0x6000\nsub = 1\ntype = 'u8'"),
    ];
    let mut bench = Bench::new(&[CAN, DRIVE, &tables.concat(), ENCODER], "");
    let values = [-300.0, 1.5, -70_000.0, 4e9, 200.0, 77.0];
    bench.physics.raw[..6].copy_from_slice(&values);
    let bench = bench.enabled();
    for (sensor, value) in values.into_iter().enumerate() {
        let readings = bench.readings(sensor);
        assert!(readings.len() > 300 && readings.iter().all(|reading| reading.raw == value), "{sensor}");
        assert!(bench.status(DeviceId::Sensor(sensor)).ready);
    }
}

#[test]
fn the_window_of_a_channel_in_a_later_pdo_holds_its_instant_through_losses() {
    let mut bench = Bench::new(&[CAN, DRIVE, &channel("clock", 1, "index = 0x2000\ntype = 'u32'")], "");
    bench.physics.slope = 1e6;
    let mut random = fastrand::Rng::with_seed(3);
    bench.run(100).interference = Box::new(move |packet| vec![packet; usize::from(random.u8(..10) > 0)]);
    let readings = bench.run(500).readings(0);
    assert!(
        readings.len() > 400
            && readings
                .iter()
                .all(|reading| (reading.window.from - 1e-9..=reading.window.to).contains(&(1e-6 * reading.raw)))
    );
}

#[test]
fn an_object_that_cannot_be_mapped_is_named() {
    Bench::new(&[CAN, DRIVE, &channel("a", 1, "index = 0x6072\ntype = 'u16'")], "")
        .run(200)
        .has_fault("has no PDO with 6072");
}

#[test]
fn an_encoder_is_read_from_6020_if_it_has_no_6004_or_the_rig_names_a_channel() {
    for (overrides, entry) in [
        ("twin.sensor.s.lacks=['6004']", Some(0x6020_0120)),
        ("sensor.s.channel=2", Some(0x6020_0220)),
        ("sensor.s.pdo=fixed;twin.sensor.s={ lacks = ['6004'] }", None),
    ] {
        let mut bench = Bench::new(&[CAN, ENCODER], &format!("sensor.s.node=1;{overrides}"));
        bench.physics.raw[0] = -1234.0;
        assert_eq!(bench.run(100).readings(0).last().map(|reading| reading.raw), Some(-1234.0), "{:?}", bench.faults());
        assert_eq!(bench.written(0x1A00, 1).pop(), entry);
    }
}
