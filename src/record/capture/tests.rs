use proptest::prelude::*;

use super::candump::{Notation, parse_line, survey};
use super::*;
use crate::signal::device::{Demand, SetPoint};
use crate::testing::seeded;
use crate::traffic::CanFrame;

#[test]
fn field_fault_14_error_frames_are_recognised_and_never_taken_for_data() {
    let log = "(1700000000.000250) can0 181#3712E8030000\n\
               (1700000000.001250) can0 20000004#0004000000000000 ERRORFRAME\n\
               (1700000000.002250)  can0  20000040   [8]  00 00 00 00 00 00 00 00   ERRORFRAME\n\
               \tbus-off\n\
               (1700000000.003250) can0 081#1186010000000000 R\r\n\
               can0  009   [0]  remote request\n\
               (1700000000.004250) can0 18";
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, log).unwrap();
    let found = survey(file.path()).unwrap();
    assert_eq!((found.frames, found.error_frames), ([(0x009, 1), (0x081, 1), (0x181, 1)].into(), 2));
    assert!(found.events[1].2.contains("bus-off"));
    assert_eq!(found.events[2], (5, Some(0.003), "node 1: following error (EMCY 8611)".into()));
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
            prop_assert_eq!(parse_line(&format!("(1.5) can0 {}", Notation(&packet))), Some((Some(Time::from_millis(1500)), packet)));
        }
    }

    #[test]
    fn a_line_that_is_accepted_reads_back_the_same(line in r#"(\([0-9+]{1,22}\.[0-9+]{0,11}\) )?(can0|<|cycle) [0-9A-F]{2,9}(#| \[[0-9]{1,3}\] )(R|[0-9A-F ]|\PC){0,20}"#) {
        if let Some((_, packet)) = parse_line(&line) {
            prop_assert_eq!(candump::parse_frame(&Notation(&packet).to_string()), Some(packet));
        }
        if let Some((_, step)) = trace::parse(&line) {
            prop_assert_eq!(trace::parse(&format!("(0.0) {step}")), Some((Time::ZERO, step)));
        }
    }
}
