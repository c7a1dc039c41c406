//! `measure response` on an hour at 1 kHz, beside pandas and SciPy.

use crate::programs::{number, peer};
use crate::recordings::timed;
use crate::{Row, Target, least};

pub fn one_hour() -> Vec<Row> {
    let folder = tempfile::tempdir().unwrap();
    let [table, curve] = ["hour.csv", "curve.csv"].map(|name| folder.path().join(name).display().to_string());
    peer("scipy_baseline.py", &["write", &table]);
    nix::unistd::sync();
    let line = format!("measure response {table} --input torque --output speed --csv {curve} --force");
    let rounds = [(); 5].map(|()| (timed(&line), peer("scipy_baseline.py", &["response", &table, &curve]).remove(0)));
    let ((result, _, memory), scipy) = &rounds[0];
    assert!(number(scipy, "/largest_difference") < 1e-9, "not the same curve");
    assert!((number(result, "/resonances/0/frequency_hz") / 25.0 - 1.0).abs() < 0.01, "not the planted resonance");
    let ours = least(rounds.iter().map(|((_, seconds, _), _)| *seconds));
    let theirs = least(rounds.iter().map(|(_, scipy)| number(scipy, "/wall_s")));
    vec![
        Row {
            what: "`measure response` on one hour; times as fast".into(),
            ours: format!("{ours:.2} s"),
            peer: format!("{theirs:.2} s, pandas and SciPy"),
            figure: theirs / ours,
            target: Target::AtLeast(2.0),
        },
        Row {
            what: "Its peak memory; MB".into(),
            ours: format!("{memory:.0} MB"),
            peer: format!("{:.0} MB, pandas and SciPy", number(scipy, "/peak_memory_mb")),
            figure: *memory,
            target: Target::AtMost(100.0),
        },
    ]
}
