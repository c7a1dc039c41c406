use std::io::{Cursor, Write};

use proptest::prelude::*;
use zip::write::{SimpleFileOptions, ZipWriter};

use crate::table::tests::{format, shown};
use crate::table::{Format, Table};

/// The same sheets, written by three other libraries.
fn records() -> [Vec<u8>; 3] {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/workbooks");
    ["xlsx", "xls", "ods"].map(|kind| std::fs::read(format!("{folder}/record.{kind}")).unwrap())
}

fn zipped(parts: &[(&str, &[u8])]) -> Vec<u8> {
    let mut archive = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in parts {
        archive.start_file(*name, SimpleFileOptions::default()).unwrap();
        archive.write_all(content).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

#[test]
fn each_format_gives_the_same_tables() {
    for book in records() {
        // One reading was typed as text with a decimal comma, which must not make thousands of the stored 1.234.
        assert_eq!(shown(&book, ""), "load [kg]|reading [counts]|remark / 0,1.234, / 1,2.5, / 2,3.75,");
        for flag in ["--sheet log", "--sheet 3"] {
            assert_eq!(shown(&book, flag), "time [s]|x [mm] / 0,0 / 1,0.5 / 2,1 / 3,1.5");
        }
        assert!(shown(&book, "--sheet Logs").contains("did you mean `Log`?"));
        let table = Table::parse("f", &book, &Format::default()).unwrap();
        assert_eq!(
            table.warnings(),
            ["f: the sheet `Load cell` is read; --sheet chooses another: `Cover`, `Log`, `Lift`"]
        );
        assert_eq!(table.place(0), crate::error::Place::line("f", 5));
        assert!(Table::parse("f", &book, &format("--sheet 2")).unwrap().warnings().is_empty());
    }
    assert!(shown("a,b\n1,2\n", "--sheet 1").contains("no workbook"));
}

#[test]
fn a_small_file_that_unpacks_to_a_large_one_is_refused() {
    let mut archive = zipped(&[("xl/workbook.xml", b"<a/>")]);
    let directory = archive.windows(4).rposition(|bytes| bytes == b"PK\x01\x02").unwrap();
    archive[directory + 24..directory + 28].copy_from_slice(&(200_u32 << 20).to_le_bytes());
    assert!(shown(archive, "").contains("unpacks to more than the limit of 128 MiB"));
    let repeated = |rows: u32, columns: u32, text: &str| {
        let content = format!(
            r#"<table:table table:name="a"><table:table-row table:number-rows-repeated="{rows}">
            <table:table-cell table:number-columns-repeated="{columns}" office:value-type="string"><text:p>{text}</text:p>
            </table:table-cell></table:table-row></table:table>"#
        );
        shown(zipped(&[("content.xml", content.as_bytes())]), "")
    };
    assert!(repeated(1_000_000, 90, "1").contains("the limit of 4000000 cells"));
    assert!(repeated(1000, 1000, &"x".repeat(1000)).contains("the limit of 128 MiB"));
}

proptest! {
    #![proptest_config(crate::testing::seeded(300))]

    #[test]
    fn a_damaged_workbook_is_refused_or_read(kind in 0..3_usize, changes in prop::collection::vec(any::<(usize, u8)>(), 1..8)) {
        let mut book = records()[kind].clone();
        let length = book.len();
        changes.into_iter().for_each(|(at, byte)| book[at % length] = byte);
        match Table::parse("f", &book, &Format::default()) {
            Ok(table) => prop_assert!(table.rows() > 0),
            Err(error) => prop_assert!(error.to_string().starts_with("f:")),
        }
    }
}
