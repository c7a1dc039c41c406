use std::fs;
use std::sync::LazyLock;

use tempfile::TempDir;

use super::columns::Columns;
use super::*;
use crate::analysis::summary::{Summary, Timing};
use crate::rig::Rig;
use crate::signal::sample::{DriveSample, Event, EventKind, Reading, Sample, Sent, Stage, Window};
use crate::testing::rig;
use crate::text::ShortString;

fn sample(cycle: u32) -> Sample {
    let time = 3600.0 + f64::from(cycle) * 1e-3;
    let mut sample = Sample { time, stage: Stage::Running, period: Some(1), rate: 1.0, ..Sample::default() };
    let window = Window { from: time - 1e-3, to: time - 0.7e-3, latched: true };
    let position = 1e5 + f64::from(cycle).sqrt();
    sample.drives[0] = Some(DriveSample { window, position, torque: Some(-0.25), ..DriveSample::default() });
    sample.sent[0] = Some(Sent { position: None, speed: Some(3.0), torque: 0.5 });
    sample.readings[0] = cycle.is_multiple_of(2).then_some(Reading { window, raw: f64::from(cycle) / 3.0 });
    sample
}

fn record(rig: &Rig, cycles: u32) -> (TempDir, Vec<Sample>) {
    let folder = TempDir::new().unwrap();
    let mut writer = RunWriter::create(Some(folder.path()), rig, Meta::default()).unwrap();
    let kept = (0..cycles)
        .map(|cycle| {
            let mut kept = Sample::default();
            writer.push(&sample(cycle), &mut kept).unwrap();
            kept
        })
        .collect();
    let text = ShortString::new("=1+1,\"two\"\nlines");
    writer.event(&Event { time: 0.5, kind: EventKind::Mark, text, ..Event::default() }).unwrap();
    let timing = Timing { cycles: cycles.into(), ..Timing::default() };
    writer.finish(&Summary { timing, ..Summary::default() }).unwrap();
    (folder, kept)
}

fn samples(run: &Run) -> Vec<Sample> {
    run.samples().unwrap().map(Result::unwrap).collect()
}

#[test]
fn a_run_reads_back_as_the_writer_promised() {
    let (folder, kept) = record(&rig("flying-carrier", &["mechanism.crank=49mm"]), 20);
    let run = Run::open(folder.path()).unwrap();
    assert_eq!(samples(&run), kept);
    assert!(!run.cut_off(20));
    assert!(run.rig.machine.mechanism.parameters().iter().any(|size| size.key == "crank" && size.value == 0.049));
    let (written, read) = (sample(2), &kept[2]);
    assert_eq!(written.readings[0].unwrap().raw, read.readings[0].unwrap().raw);
    assert!((written.drives[0].unwrap().position - read.drives[0].unwrap().position).abs() < 1e-8);
    assert!((written.drives[0].unwrap().window.to - read.drives[0].unwrap().window.to).abs() < 1e-9);
    assert_eq!((read.drives[0].unwrap().planned, kept[1].readings[0]), (None, None));
}

#[test]
fn a_run_without_the_later_columns_opens_whole() {
    let (folder, mut kept) = record(&rig("flying-carrier", &[]), 3);
    let path = folder.path().join(SAMPLES_FILE);
    let text = fs::read_to_string(&path).unwrap();
    assert!(text.lines().next().unwrap().ends_with("main.sent_speed [rad/s],drive.main.sent_torque [Nm]"));
    assert_eq!(kept[0].sent, sample(0).sent);
    let rows = text.lines().map(|row| row.rsplitn(5, ',').last().unwrap().to_owned() + "\n");
    fs::write(&path, rows.collect::<String>()).unwrap();
    kept.iter_mut().for_each(|sample| sample.sent.clear());
    assert_eq!(samples(&Run::open(folder.path()).unwrap()), kept);
}

#[test]
fn the_text_of_an_event_stays_text_on_one_line() {
    let (folder, _) = record(&rig("flying-carrier", &[]), 1);
    let file = fs::read_to_string(folder.path().join(EVENTS_FILE)).unwrap();
    assert_eq!(file, "time [s],kind,source,text,code\n0.500000,mark,,\"'=1+1,\"\"two\"\" lines\",\n");
    let event = Run::open(folder.path()).unwrap().events().unwrap().next().unwrap().unwrap();
    assert_eq!(&*event.text, "=1+1,\"two\" lines");
}

#[test]
fn a_folder_cut_off_at_any_byte_opens_and_says_so() {
    let (folder, kept) = record(&rig("flying-carrier", &[]), 3);
    let run = Run::open(folder.path()).unwrap();
    for name in [SAMPLES_FILE, EVENTS_FILE] {
        let path = folder.path().join(name);
        let whole = fs::read(&path).unwrap();
        for length in (0..whole.len()).rev() {
            fs::write(&path, &whole[..length]).unwrap();
            let read = samples(&run);
            assert!(kept.starts_with(&read) && run.cut_off(read.len() as u64));
            assert!(run.events().unwrap().all(|event| event.is_ok()));
        }
    }
    fs::write(folder.path().join(RESULT_FILE), "{\"verdict\": \"pa").unwrap();
    assert!(Run::open(folder.path()).unwrap().cut_off(3));
}

#[test]
fn a_run_never_overwrites_another() {
    let rig = rig("flying-carrier", &[]);
    let (folder, kept) = record(&rig, 2);
    let refusal = RunWriter::create(Some(folder.path()), &rig, Meta::default()).err().unwrap();
    assert!(refusal.message().contains("not empty"));
    assert_eq!(samples(&Run::open(folder.path()).unwrap()), kept);
}

proptest::proptest! {
    #![proptest_config(crate::testing::seeded(500))]
    #[test]
    fn any_row_is_read_or_refused(row in "(0,running,,,1,dynamic,)?([-0-9.e]{0,4},){0,24}") {
        static COLUMNS: LazyLock<Columns> = LazyLock::new(|| Columns::of(&rig("flying-carrier", &[]).channel_table()));
        if let Err(error) = COLUMNS.clone().read(row.as_bytes(), &mut Sample::default()) {
            proptest::prop_assert!(error.message().contains("the column `"));
        }
    }
}

#[test]
fn a_damaged_row_is_named() {
    let (folder, _) = record(&rig("flying-carrier", &[]), 3);
    let path = folder.path().join(SAMPLES_FILE);
    fs::write(&path, fs::read_to_string(&path).unwrap().replace("3600.001,", "3600.0x1,")).unwrap();
    let error = Run::open(folder.path()).unwrap().samples().unwrap().find_map(Result::err).unwrap().to_string();
    assert!(error.contains("samples.csv:3") && error.contains("`time [s]`"), "{error}");
}
