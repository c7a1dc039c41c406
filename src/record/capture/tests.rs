use proptest::prelude::*;

use super::candump::{Entry, Notation, parse_line};
use super::survey::{Event, Survey, survey};
use super::*;
use crate::signal::device::{Demand, SetPoint};
use crate::testing::seeded;
use crate::traffic::CanFrame;

fn surveyed(log: &str) -> Survey {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, log).unwrap();
    survey(file.path()).unwrap()
}

#[test]
fn every_option_of_candump_gives_the_same_frame() {
    for line in [
        " (2024-03-05 10:20:30.020100)  can0  083   [3]  10 23 02",
        " (1709634030.020100123)  can0  RX - -  083   [3]  10 23 02     '.#.'",
        "  \x1b[1m\x1b[31mcan0\x1b[0m  \x1b[1m\x1b[31m083   [3]  10 23 02\x1b[0m",
        "  can0       083   [3]  00010000 00100011 00000010",
        "  can0  TX - -  083   [3]  02`23`10   `.#.`",
        "  can0  083   {3}  10 23 02",
        "(000.000000) can0 083#102302 T",
    ] {
        assert_eq!(
            parse_line(line).unwrap().1,
            Entry::Classic(Packet::Frame(CanFrame::new(0x83, &[0x10, 0x23, 2]))),
            "{line}"
        );
    }
    assert!(matches!(parse_line("(1.0) can0 123#1122334455667788_E"), Some((_, Entry::Classic(_)))));
    assert_eq!(parse_line("can0  083   [3]  10 23"), None);
}

#[test]
fn what_cannot_be_used_is_counted_and_skipped() {
    let found = surveyed(
        "$ candump -td can0\n(000.000000) can0 703#00\n(000.010000) can0 123##1112233445566778899AABBCC\n\
         (000.004000)  can0  RX B -  123  [02]  11 22\n(000.003000) can0 00242#81:00:12345678#1122\ncan0: interface down\n\
         (000.005000) can0 083#1023020000000000\n",
    );
    let skipped: Vec<_> = found.skipped.values().map(|skipped| (skipped.count, skipped.first_line)).collect();
    assert_eq!((skipped, found.frames.len()), (vec![(3, 3), (2, 1)], 2));
    assert!(found.events[1].text.contains("EMCY 2310") && found.events[1].time == Some(0.022));
}

#[test]
fn error_frames_are_recognised_and_never_taken_for_data() {
    let log = "(1700000000.000250) can0 181#3712E8030000\n\
               (1700000000.001250) can0 20000004#0004000000000000 ERRORFRAME\n\
               (1700000000.002250)  can0  20000040   [8]  00 00 00 00 00 00 00 00   ERRORFRAME\n\
               \tbus-off\n\
               (1700000000.003250) can0 081#1186010000000000 R\r\n\
               can0  009   [0]  remote request\n\
               (1700000000.004250) can0 18";
    let found = surveyed(log);
    assert_eq!((found.frames, found.error_frames), ([(0x009, 1), (0x081, 1), (0x181, 1)].into(), 2));
    assert!(found.events[1].text.contains("bus-off"));
    assert_eq!(
        found.events[2],
        Event { line: 5, time: Some(0.003), text: "node 1: following error (EMCY 8611)".into() }
    );
}

fn packets() -> impl Strategy<Value = Packet> {
    let frame = (any::<u32>(), prop::collection::vec(any::<u8>(), 0..=8), 0..4).prop_map(|(id, data, kind)| {
        let mut frame =
            CanFrame::new(id >> if kind == 0 { 3 } else { 21 }, if kind == 1 { &[0; 8][..data.len()] } else { &data });
        (frame.extended, frame.remote) = (kind == 0, kind == 1);
        if kind == 2 { Packet::ErrorFrame(frame) } else { Packet::Frame(frame) }
    });
    let bytes = prop_oneof![prop::collection::vec(any::<u8>(), 1..=64), "[ -~\r\n]{1,64}".prop_map(String::into_bytes)];
    prop_oneof![frame, bytes.prop_map(|bytes| Packet::Bytes(bytes.into_iter().collect()))]
}

proptest! {
    #![proptest_config(seeded(512))]

    #[test]
    fn what_is_written_reads_back(packet in packets(), position in prop::num::f64::NORMAL) {
        let demands = [Demand::Follow(SetPoint { position, speed: -0.1, torque: 1e-300 }), Demand::QuickStop, Demand::Home];
        for step in [Step::Sent(packet.clone()), Step::Call(Call::Receive(packet.clone())), Step::Call(Call::cycle(7, &demands))] {
            prop_assert_eq!(trace::parse(&format!("(1.000000002) {step}")), Some((Time::new(1, 2), step)));
        }
        if !matches!(packet, Packet::Bytes(_)) {
            prop_assert_eq!(parse_line(&format!("(1.5) can0 {}", Notation(&packet))), Some((Some(Time::from_millis(1500)), Entry::Classic(packet))));
        }
    }

    #[test]
    fn a_line_that_is_accepted_reads_back_the_same(line in r#"(\([0-9+]{1,22}\.[0-9+]{0,11}\) )?(can0|<|cycle) [0-9A-F]{2,9}(#| \[[0-9]{1,3}\] )(R|[0-9A-F ]|\PC){0,20}"#) {
        if let Some((_, Entry::Classic(packet))) = parse_line(&line) {
            prop_assert_eq!(candump::parse_frame(&Notation(&packet).to_string()), Some(packet));
        }
        if let Some((_, step)) = trace::parse(&line) {
            prop_assert_eq!(trace::parse(&format!("(0.0) {step}")), Some((Time::ZERO, step)));
        }
    }
}
