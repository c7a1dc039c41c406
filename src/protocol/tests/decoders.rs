//! No input panics a master or an emulator, or makes it allocate.

use proptest::prelude::*;

use super::bench::*;
use crate::protocol::canopen::eds::Description;
use crate::protocol::*;
use crate::signal::device::{Feedback, SetPoint};
use crate::signal::sample::Reading;
use crate::testing::seeded;
use crate::traffic::CanFrame;

const RIGS: [(&[&str], &str); 14] = [
    (&[CAN, DRIVE, ENCODER], "drive.main.homing.method=37"),
    (&[CAN, DRIVE, ENCODER], "bus.can.kind=slcan;bus.can.adapter=lawicel;drive.main.pdo=fixed"),
    (&[CAN, DRIVE], "twin.drive.main={ objects = { 6502 = 0x65 }, lacks = ['1016'] }"),
    (&[CAN, DRIVE], "drive.main.operation_mode=profile-velocity"),
    (&[CAN, ODRIVE_CAN], ""),
    (&[CAN, ODRIVE_CAN], "drive.main.firmware=0.6;bus.can.kind=slcan"),
    (&[SERIAL, ODRIVE_ASCII], ""),
    (&[SERIAL, MODBUS], "sensor.s.modulus=1000;bus.line.echo=true"),
    (&[SERIAL, MODBUS], "sensor.s.type=f32"),
    (&[SERIAL, AMT21], "sensor.s.multi_turn=true"),
    (&[SERIAL, LINES], "sensor.s.modulus=1000"),
    (&[SERIAL, LINES], "sensor.s.protocol=mt-sics;bus.line.data_bits=7;bus.line.parity=even"),
    (&[SERIAL, LINES], "sensor.s.protocol=scpi;sensor.s.max_step=5;sensor.s.reply_timeout=5 ms"),
    (&[TCP, MODBUS], "sensor.s.timeout=5 ms"),
];

/// Noise alone would never get past the first check, so most of this is real traffic with a change.
fn mangled(packet: &Packet, random: &mut fastrand::Rng) -> Packet {
    let mut bytes = match packet {
        Packet::Frame(frame) | Packet::ErrorFrame(frame) => frame.data().to_vec(),
        Packet::Bytes(bytes) => bytes.to_vec(),
    };
    let place = random.usize(..=bytes.len());
    match random.u8(..6) {
        0 => bytes.truncate(place),
        1 => bytes = (0..random.usize(..64)).map(|_| random.u8(..)).collect(),
        2 => bytes.insert(place, *random.choice(b"0123456789ABCDEF-.e* \r\n\x07").unwrap()),
        3 => bytes[place..].fill(0xFF),
        _ => bytes.iter_mut().skip(place).take(1).for_each(|byte| *byte ^= 1 << random.u8(..8)),
    }
    match packet {
        Packet::Bytes(_) => Packet::Bytes(bytes.into_iter().take(Packet::MOST_BYTES).collect()),
        Packet::Frame(frame) if random.u8(..20) > 0 => {
            let id = if random.u8(..4) == 0 { random.u32(..16) << 7 | frame.id & 0x7F } else { frame.id };
            Packet::Frame(CanFrame::new(id, &bytes[..bytes.len().min(8)]))
        }
        _ => Packet::ErrorFrame(CanFrame::new(random.u32(..0x200), &bytes[..bytes.len().min(8)])),
    }
}

struct Finite;

impl Sink for Finite {
    fn send(&mut self, _traffic: Traffic<'_>) {}

    fn report(&mut self, report: Report) {
        if let Report::Reading(_, Reading { raw: value, .. }) | Report::Feedback(_, Feedback { position: value, .. }) =
            report
        {
            assert!(value.is_finite());
        }
    }
}

proptest! {
    #![proptest_config(seeded(180))]

    #[test]
    fn mangled_traffic_panics_nothing_and_takes_no_memory(rig in 0..RIGS.len(), seed: u64, from_the_start: bool) {
        let (mut bench, mut random) = (Bench::new(RIGS[rig].0, RIGS[rig].1), fastrand::Rng::with_seed(seed));
        bench.run(if from_the_start { 0 } else { 120 });
        let (mut chance, heard) = (random.fork(), std::rc::Rc::new(std::cell::RefCell::new(Vec::new())));
        let kept = heard.clone();
        bench.interference = Box::new(move |packet| {
            kept.borrow_mut().push(mangled(&packet, &mut chance));
            vec![if chance.u8(..30) == 0 { mangled(&packet, &mut chance) } else { packet }]
        });
        for _ in 0..20 {
            let demands = [Demand::Enable, Demand::Enable, Demand::Follow(SetPoint::default()), Demand::Home, Demand::Reset, Demand::QuickStop, Demand::Withhold];
            bench.demand(random.choice(demands).unwrap(), 10);
            if let Some(sent) = random.choice(&bench.log.sent).cloned() {
                bench.tell_devices(mangled(&sent, &mut random).traffic());
            }
        }
        let (now, heard) = (bench.now(), heard.take());
        let used = allocation_counter::measure(|| {
            for (cycle, packet) in (bench.cycle..).zip(heard.iter().cycle().take(2000)) {
                let now = now + CYCLE * cycle as u32;
                bench.master.cycle(now, cycle, &bench.demands, &mut Finite);
                bench.master.wake(now, &mut Finite);
                bench.master.receive(now, packet.traffic(), &mut Finite);
            }
        });
        prop_assert_eq!(used.count_total, 0);
    }

    #[test]
    fn any_line_parses_into_its_fixed_room(line in "[-+0-9.,eE a-z]{0,256}", comma: bool) {
        prop_assert!(ascii::parse(line.as_bytes(), comma).numbers.iter().all(|number| !number.is_nan()));
    }

    #[test]
    fn an_slcan_line_that_is_accepted_is_the_frames_own(line in "[tTrR][0-9A-F]{3,8}[0-9][0-9A-G+]{0,20}") {
        if let Some(frame) = slcan::decode(line.as_bytes()) {
            prop_assert!(line.as_bytes().starts_with(slcan::encode(&frame).trim_ascii_end()));
        }
    }

    #[test]
    fn any_description_is_refused_or_has_objects(text in r"(\[[0-9A-F]{3,5}(sub[0-9A-F]{0,3})?\]\n|(DataType|DefaultValue|CompactSubObj)=(\$NODEID\+)?(0x)?[0-9F]{0,20}\r?\n|\PC{0,5}){0,20}") {
        prop_assert!(Description::parse("test.eds", text.as_bytes(), 1).ok().is_none_or(|file| !file.entries.is_empty()));
    }
}
