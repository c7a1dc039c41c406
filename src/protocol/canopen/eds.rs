//! Device description files (CiA 306): an EDS for a product, or a DCF for one configured device.

use std::collections::{BTreeMap, HashMap};

use super::Object;
use crate::error::{Error, Place, Result};
use crate::file;

const LARGEST_FILE: usize = 8 << 20;

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Entry {
    /// In bytes, for numbers of up to four.
    pub size: Option<u8>,
    pub writable: bool,
    pub mappable: bool,
    pub default: Option<i64>,
    /// A DCF's value.
    pub configured: Option<i64>,
    pub lowest: Option<i64>,
    pub highest: Option<i64>,
}

#[derive(Debug, Clone, Default, PartialEq)]
pub struct Description {
    /// Where it was read from.
    pub origin: String,
    pub entries: BTreeMap<Object, Entry>,
    /// In kbit/s. Empty if the file does not say.
    pub bitrates: Vec<u32>,
}

type Keys<'a> = HashMap<String, &'a str>;

impl Description {
    /// `node` stands in for `$NODEID`.
    pub fn parse(origin: &str, bytes: &[u8], node: u8) -> Result<Self> {
        let refuse = |cause: &str| Error::input(cause).at(Place::named(origin));
        if bytes.len() > LARGEST_FILE {
            return Err(refuse("an EDS or DCF may have at most 8 MiB"));
        }
        let text = file::decode(bytes);
        let mut description = Self { origin: origin.to_owned(), ..Self::default() };
        for (name, keys) in sections(&text) {
            if name == "deviceinfo" {
                let rates = keys.iter().filter(|(_, flag)| number(flag, node) == Some(1));
                description.bitrates =
                    rates.filter_map(|(key, _)| key.strip_prefix("baudrate_")?.parse().ok()).collect();
                description.bitrates.sort_unstable();
            } else if let Some(object) = object(&name).filter(|_| keys.contains_key("datatype")) {
                description.add(object, &keys, node);
            }
        }
        if description.entries.is_empty() {
            return Err(
                refuse("no object is described here").hint("expected an EDS or DCF, with sections such as [1000]")
            );
        }
        Ok(description)
    }

    fn add(&mut self, object: Object, keys: &Keys, node: u8) {
        let value = |key: &str| number(keys.get(key)?, node);
        let entry = Entry {
            size: match value("datatype") {
                Some(1 | 2 | 5) => Some(1),
                Some(3 | 6) => Some(2),
                Some(4 | 7 | 8) => Some(4),
                _ => None,
            },
            writable: keys.get("accesstype").is_some_and(|access| access.contains(['w', 'W'])),
            mappable: value("pdomapping").is_some_and(|flag| flag != 0),
            default: value("defaultvalue"),
            configured: value("parametervalue"),
            lowest: value("lowlimit"),
            highest: value("highlimit"),
        };
        // A compact array describes all its sub-indices at once.
        let subs = value("compactsubobj").and_then(|count| u8::try_from(count).ok()).unwrap_or(0);
        self.entries.extend((1..=subs).map(|sub| (Object::new(object.index, sub), entry.clone())));
        self.entries.insert(object, entry);
    }

    /// What the device is sure to have: a configured value, or the default of a constant.
    pub fn certain(&self, object: Object) -> Option<u32> {
        let entry = self.entries.get(&object)?;
        entry.configured.or(entry.default.filter(|_| !entry.writable)).map(|value| value as u32)
    }

    /// What it has unless someone has changed it.
    pub fn likely(&self, object: Object) -> Option<u32> {
        let entry = self.entries.get(&object)?;
        entry.configured.or(entry.default).map(|value| value as u32)
    }
}

/// Names and keys are in lower case. Lines that are neither a heading nor a key are skipped.
fn sections(text: &str) -> impl Iterator<Item = (String, Keys<'_>)> {
    let mut lines = text.split(['\r', '\n']).map(str::trim).filter(|line| !line.starts_with(';')).peekable();
    std::iter::from_fn(move || {
        let name = lines.find_map(|line| line.strip_prefix('[')?.split_once(']'))?.0.trim().to_lowercase();
        let body = std::iter::from_fn(|| lines.next_if(|line| !line.starts_with('[')));
        let keys =
            body.filter_map(|line| line.split_once('=')).map(|(key, value)| (key.trim().to_lowercase(), value.trim()));
        Some((name, keys.collect()))
    })
}

fn object(section: &str) -> Option<Object> {
    let (index, sub) = section.split_once("sub").unwrap_or((section, "0"));
    Some(Object::new(
        u16::from_str_radix(index, 16).ok().filter(|_| index.len() == 4)?,
        u8::from_str_radix(sub, 16).ok()?,
    ))
}

/// A sum of decimal and hexadecimal terms and `$NODEID`, perhaps with a comment behind it.
fn number(text: &str, node: u8) -> Option<i64> {
    text.split(';').next()?.to_lowercase().split('+').map(str::trim).try_fold(0_i64, |sum, term| {
        sum.checked_add(match term.strip_prefix("0x") {
            Some(digits) => i64::from_str_radix(digits, 16).ok()?,
            None if term == "$nodeid" => node.into(),
            None => term.parse().ok()?,
        })
    })
}
