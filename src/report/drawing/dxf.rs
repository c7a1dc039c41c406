//! A drawing as DXF 2000, the oldest version that declares its unit, with the tables and objects that it requires.

use std::fmt::Display;

use super::{Figure, Pen, Sheet, TEXT};
use crate::mechanism::shape::Point;
use crate::units::MM_PER_M;

// Handles that are referred to before their object is written.
const ROOT: &str = "1";
const GROUPS: &str = "2";
const PLOT_STYLES: &str = "3";
const PLOT_STYLE: &str = "4";
const SPACES: [(&str, &str); 2] = [("*Model_Space", "5"), ("*Paper_Space", "6")];
const FIRST_FREE_HANDLE: usize = 0x20;
const MILLIMETRES: &str = "4";

#[derive(Default)]
struct Dxf {
    text: String,
    handles: usize,
}

pub(super) fn write(sheet: &Sheet) -> String {
    let mut body = Dxf::default();
    body.section("CLASSES", |_| {});
    body.section("TABLES", |dxf| dxf.tables(sheet));
    body.section("BLOCKS", Dxf::blocks);
    body.section("ENTITIES", |dxf| {
        for layer in &sheet.layers {
            layer.figures.iter().for_each(|figure| dxf.figure(figure, layer.name, sheet.symbol));
        }
    });
    body.section("OBJECTS", Dxf::objects);
    body.tag(0, "EOF");

    let (low, high) = sheet.bounds();
    let mut header = Dxf::default();
    header.section("HEADER", |dxf| {
        dxf.tags(&[(9, "$ACADVER"), (1, "AC1015"), (9, "$DWGCODEPAGE"), (3, "ANSI_1252")]);
        dxf.tags(&[(9, "$INSUNITS"), (70, MILLIMETRES), (9, "$MEASUREMENT"), (70, "1")]);
        dxf.tag(9, "$EXTMIN").point(10, low).tag(30, 0).tag(9, "$EXTMAX").point(10, high).tag(30, 0);
        dxf.tag(9, "$HANDSEED").tag(5, body.handle());
    });
    header.text + &body.text
}

impl Dxf {
    fn tag(&mut self, code: u16, value: impl Display) -> &mut Self {
        self.text += &format!("{code:>3}\n{value}\n");
        self
    }

    fn tags(&mut self, tags: &[(u16, &str)]) -> &mut Self {
        tags.iter().fold(self, |dxf, (code, value)| dxf.tag(*code, value))
    }

    fn length(&mut self, code: u16, metres: f64) -> &mut Self {
        self.tag(code, format_args!("{:.6}", metres * MM_PER_M))
    }

    fn point(&mut self, code: u16, point: Point) -> &mut Self {
        self.length(code, point.x).length(code + 10, point.y)
    }

    fn handle(&mut self) -> String {
        self.handles += 1;
        format!("{:X}", FIRST_FREE_HANDLE + self.handles)
    }

    fn section(&mut self, name: &str, content: impl FnOnce(&mut Self)) {
        content(self.tags(&[(0, "SECTION"), (2, name)]));
        self.tag(0, "ENDSEC");
    }

    /// `rest` writes what follows the name of the record with that index.
    fn table(&mut self, kind: &str, class: &str, names: &[&str], rest: impl Fn(&mut Self, usize)) {
        let table = self.handle();
        self.tags(&[(0, "TABLE"), (2, kind), (5, &table), (330, "0"), (100, "AcDbSymbolTable")]).tag(70, names.len());
        if kind == "DIMSTYLE" {
            self.tag(100, "AcDbDimStyleTable");
        }
        for (index, name) in names.iter().enumerate() {
            let handle = if kind == "BLOCK_RECORD" { SPACES[index].1.to_owned() } else { self.handle() };
            self.tags(&[(0, kind), (if kind == "DIMSTYLE" { 105 } else { 5 }, &handle), (330, &table)]);
            self.tags(&[
                (100, "AcDbSymbolTableRecord"),
                (100, &format!("AcDb{class}TableRecord")),
                (2, name),
                (70, "0"),
            ]);
            rest(self, index);
        }
        self.tag(0, "ENDTAB");
    }

    fn tables(&mut self, sheet: &Sheet) {
        let (low, high) = sheet.bounds();
        self.table("VPORT", "Viewport", &["*Active"], |dxf, _| {
            dxf.tags(&[(10, "0"), (20, "0"), (11, "1"), (21, "1")]).point(12, (low + high) / 2.0);
            dxf.length(40, 1.2 * (high - low).max() + sheet.symbol).tag(41, 1);
        });
        self.table("LTYPE", "Linetype", &["ByBlock", "ByLayer", "Continuous", "DASHED"], |dxf, index| {
            dxf.tags(&[(3, ""), (72, "65")]);
            match index {
                3 => dxf.tags(&[(73, "2"), (40, "3"), (49, "2"), (74, "0"), (49, "-1"), (74, "0")]),
                _ => dxf.tags(&[(73, "0"), (40, "0")]),
            };
        });
        let layers = [("0", Pen::Solid)].into_iter().chain(sheet.layers.iter().map(|layer| (layer.name, layer.pen)));
        let (names, pens): (Vec<_>, Vec<_>) = layers.unzip();
        self.table("LAYER", "Layer", &names, |dxf, index| {
            let (colour, pattern) = match pens[index] {
                Pen::Cut => ("1", "Continuous"),
                Pen::Solid => ("7", "Continuous"),
                Pen::Dashed => ("5", "DASHED"),
            };
            dxf.tags(&[(62, colour), (6, pattern), (370, "-3"), (390, PLOT_STYLE)]);
        });
        self.table("STYLE", "TextStyle", &["Standard"], |dxf, _| {
            dxf.tags(&[(40, "0"), (41, "1"), (50, "0"), (71, "0"), (42, "2.5"), (3, "txt"), (4, "")]);
        });
        self.table("VIEW", "View", &[], |_, _| {});
        self.table("UCS", "UCS", &[], |_, _| {});
        self.table("APPID", "RegApp", &["ACAD"], |_, _| {});
        self.table("DIMSTYLE", "DimStyle", &["Standard"], |_, _| {});
        self.table("BLOCK_RECORD", "Block", &SPACES.map(|(name, _)| name), |_, _| {});
    }

    fn entity(&mut self, kind: &str, class: &str, owner: &str, layer: &str) -> &mut Self {
        let handle = self.handle();
        self.tags(&[(0, kind), (5, &handle), (330, owner), (100, "AcDbEntity"), (8, layer), (100, class)])
    }

    fn blocks(&mut self) {
        for (name, record) in SPACES {
            self.entity("BLOCK", "AcDbBlockBegin", record, "0");
            self.tags(&[(2, name), (70, "0"), (10, "0"), (20, "0"), (30, "0"), (3, name), (1, "")]);
            self.entity("ENDBLK", "AcDbBlockEnd", record, "0");
        }
    }

    fn figure(&mut self, figure: &Figure, layer: &str, symbol: f64) {
        let model = SPACES[0].1;
        match figure {
            Figure::Open(points) | Figure::Closed(points) => {
                let closed = u8::from(matches!(figure, Figure::Closed(_)));
                self.entity("LWPOLYLINE", "AcDbPolyline", model, layer).tag(90, points.len()).tag(70, closed);
                points.iter().fold(self, |dxf, point| dxf.point(10, *point));
            }
            Figure::Circle(centre, radius) | Figure::Pin(centre, radius) => {
                self.entity("CIRCLE", "AcDbCircle", model, layer).point(10, *centre).tag(30, 0).length(40, *radius);
            }
            Figure::Label(at, text) => {
                // DXF gives the height of a capital, about 0.7 of the font size.
                self.entity("TEXT", "AcDbText", model, layer).point(10, *at).tag(30, 0).length(40, 0.7 * TEXT * symbol);
                self.tag(1, plain(text)).tag(100, "AcDbText");
            }
        }
    }

    fn objects(&mut self) {
        let dictionary = [(100, "AcDbDictionary"), (281, "1")];
        self.tags(&[(0, "DICTIONARY"), (5, ROOT), (330, "0")]).tags(&dictionary);
        self.tags(&[(3, "ACAD_GROUP"), (350, GROUPS), (3, "ACAD_PLOTSTYLENAME"), (350, PLOT_STYLES)]);
        self.tags(&[(0, "DICTIONARY"), (5, GROUPS), (330, ROOT)]).tags(&dictionary);
        self.tags(&[(0, "ACDBDICTIONARYWDFLT"), (5, PLOT_STYLES), (330, ROOT)]).tags(&dictionary);
        self.tags(&[(3, "Normal"), (350, PLOT_STYLE), (100, "AcDbDictionaryWithDefault"), (340, PLOT_STYLE)]);
        self.tags(&[(0, "ACDBPLACEHOLDER"), (5, PLOT_STYLE), (330, PLOT_STYLES)]);
    }
}

/// One line of ASCII, with DXF's escapes for the rest.
fn plain(text: &str) -> String {
    let encode = |c: char| match c {
        _ if c.is_control() => " ".to_owned(),
        ' '..='~' if !"\\^".contains(c) => c.to_string(),
        _ => format!("\\U+{:04X}", u32::from(c).min(0xFFFD)),
    };
    text.chars().take(250).map(encode).collect()
}
