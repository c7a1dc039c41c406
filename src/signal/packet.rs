//! How a sample leaves the control thread: as plain values of a fixed size, so that nothing is allocated.
//! A small rig needs one packet for each sample, and the largest needs sixteen.

use super::sample::{DriveSample, Reading, Sample, Sent};
use super::slots::Slots;

const DRIVES: usize = 1;
const READINGS: usize = 4;

#[derive(Debug, Clone)]
pub struct Packet {
    /// The sample without its slots, so it owns no memory.
    pub head: Sample,
    /// This is packet `number` of `count`, from 0.
    number: usize,
    count: usize,
    drives: [Option<DriveSample>; DRIVES],
    sent: [Option<Sent>; DRIVES],
    readings: [Option<Reading>; READINGS],
}

impl Packet {
    /// How many packets a sample takes.
    pub fn count(drives: usize, sensors: usize) -> usize {
        drives.div_ceil(DRIVES).max(sensors.div_ceil(READINGS)).max(1)
    }

    pub fn split(sample: &Sample) -> impl Iterator<Item = Self> {
        let count = Self::count(sample.drives.as_slice().len(), sample.readings.as_slice().len());
        (0..count).map(move |number| Self {
            head: sample.head(),
            number,
            count,
            drives: part(&sample.drives, number),
            sent: part(&sample.sent, number),
            readings: part(&sample.readings, number),
        })
    }
}

fn part<T: Copy, const N: usize>(slots: &Slots<T>, number: usize) -> [Option<T>; N] {
    std::array::from_fn(|index| slots[number * N + index])
}

/// Joins packets into samples again.
#[derive(Debug, Default)]
pub struct Assembler {
    sample: Sample,
    /// How many packets of that sample have come, in order.
    received: usize,
}

impl Assembler {
    /// Returns the sample that `packet` completes. A sample that has lost a packet to a full queue is dropped whole.
    pub fn push(&mut self, packet: &Packet) -> Option<&Sample> {
        let sample = &mut self.sample;
        if packet.number == 0 {
            sample.begin(&packet.head);
        } else if packet.number != self.received || packet.head.time != sample.time {
            return None;
        }
        self.received = packet.number + 1;
        fill(&mut sample.drives, packet.number, &packet.drives);
        fill(&mut sample.sent, packet.number, &packet.sent);
        fill(&mut sample.readings, packet.number, &packet.readings);
        (self.received == packet.count).then_some(&self.sample)
    }
}

fn fill<T: Copy, const N: usize>(slots: &mut Slots<T>, number: usize, part: &[Option<T>; N]) {
    for (index, value) in part.iter().enumerate().filter(|(_, value)| value.is_some()) {
        slots[number * N + index] = *value;
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signal::sample::{MAX_CHANNELS, MAX_DRIVES};

    /// Every third slot is empty, and which ones depends on `cycle`.
    fn sample(cycle: usize, drives: usize, sensors: usize) -> Sample {
        let mut sample = Sample { time: cycle as f64, ..Sample::sized(drives, sensors) };
        let value = |index: usize| (!(index + cycle).is_multiple_of(3)).then_some((100 * cycle + index) as f64);
        for drive in 0..drives {
            sample.drives[drive] = value(drive).map(|position| DriveSample { position, ..DriveSample::default() });
            sample.sent[drive] = value(drive + 1).map(|torque| Sent { torque, ..Sent::default() });
        }
        for sensor in 0..sensors {
            sample.readings[sensor] = value(sensor).map(|raw| Reading { raw, ..Reading::default() });
        }
        sample
    }

    #[test]
    fn a_sample_of_any_size_crosses_whole_and_is_split_without_allocation() {
        for (drives, sensors) in (0..=MAX_DRIVES).flat_map(|drives| (0..=MAX_CHANNELS).map(move |n| (drives, n))) {
            let (mut assembler, mut packets) = (Assembler::default(), Vec::with_capacity(16));
            for cycle in 0..3 {
                let sent = sample(cycle, drives, sensors);
                assert_eq!(allocation_counter::measure(|| packets.extend(Packet::split(&sent))).count_total, 0);
                let received: Vec<_> =
                    packets.drain(..).filter_map(|packet| assembler.push(&packet).cloned()).collect();
                assert_eq!(received, [sent]);
            }
        }
    }

    #[test]
    fn lost_packets_never_mix_two_samples() {
        let sent: Vec<_> = (0..3).map(|cycle| sample(cycle, 3, 10)).collect();
        for lost in 0..1u32 << 9 {
            let packets = sent.iter().flat_map(Packet::split).enumerate().filter(|(index, _)| lost >> index & 1 == 0);
            let mut assembler = Assembler::default();
            let received: Vec<_> = packets.filter_map(|(_, packet)| assembler.push(&packet).cloned()).collect();
            let whole = sent.iter().enumerate().filter(|(cycle, _)| lost >> (3 * cycle) & 7 == 0);
            assert!(whole.map(|(_, sample)| sample).eq(&received), "{lost:b}");
        }
    }
}
