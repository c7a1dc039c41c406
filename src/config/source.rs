//! A rig file's text with its `--set` overrides, and the place of every key.

use std::path::{Path, PathBuf};

use toml_edit::{Document, DocumentMut, Item, Table, Value};

use crate::error::{Error, Place, Result};
use crate::file;

const LARGEST_RIG_FILE: u64 = 1 << 20;
const DEEPEST_KEY: usize = 16;

/// The steps from the top of the file to a value. Items of a list count from 1.
pub type KeyPath = Vec<String>;

/// A file that a rig names, as it was when the rig was read.
#[derive(Debug, Clone)]
pub struct Attachment {
    pub key: KeyPath,
    pub path: PathBuf,
    pub bytes: Vec<u8>,
}

#[derive(Debug, Clone)]
pub struct Source {
    path: PathBuf,
    /// As written. Only this one knows where each key stands.
    written: Document<String>,
    resolved: DocumentMut,
    overrides: Vec<(KeyPath, String)>,
}

impl Source {
    pub fn read(path: &Path) -> Result<Self> {
        Self::parse(path, &file::decode(&super::built_in::read(path, LARGEST_RIG_FILE)?))
    }

    /// `path` names the text in errors, and the files that it names are found beside it.
    pub fn parse(path: &Path, text: &str) -> Result<Self> {
        let text = text.replace("\r\n", "\n").replace('\r', "\n");
        // Text copied from a web page has no-break spaces, which TOML takes only within quotes.
        let text =
            if text.contains('\u{a0}') && Document::parse(&text).is_err() { text.replace('\u{a0}', " ") } else { text };
        let written = Document::parse(text.clone()).map_err(|error| {
            let place = Place::span(path.display(), &text, error.span().unwrap_or(0..0));
            let refusal = Error::input(format!("not valid TOML: {}", error.message().trim())).at(place);
            let line = text.get(..error.span().map_or(0, |span| span.start)).and_then(|head| head.lines().next_back());
            match error.message().contains("must be quoted") {
                true => refusal.hint("a word, or a number with its unit, stands in quotes: \"50 mm\""),
                false if line.is_some_and(|line| line.contains('\\')) => {
                    refusal.hint("a backslash starts an escape; in a path, folders are separated by `/`")
                }
                false => refusal,
            }
        })?;
        Ok(Self { path: path.to_owned(), resolved: written.clone().into_mut(), written, overrides: Vec::new() })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub(super) fn root(&self) -> &Table {
        self.resolved.as_table()
    }

    /// Applies `KEY=VALUE`. A value that is not TOML is taken as text, so `50mm` needs no quotes; none
    /// at all removes the key.
    pub fn set(&mut self, assignment: &str) -> Result<()> {
        let refuse = |cause: &str| Error::input(cause).at(Place::named(format!("--set {assignment}")));
        let (key, value) =
            assignment.split_once('=').ok_or_else(|| refuse("expected KEY=VALUE, such as motion.period=250ms"))?;
        let key: KeyPath = key.split('.').map(|step| step.trim().to_owned()).collect();
        if key.len() > DEEPEST_KEY || key.iter().any(String::is_empty) {
            return Err(refuse("expected a key such as bus.can.port"));
        }
        if value.trim().is_empty() {
            remove(self.resolved.as_item_mut(), &key).ok_or_else(|| refuse("the rig has no such key to remove"))?;
        } else {
            let value = value.trim().parse().unwrap_or_else(|_| Value::from(value.trim()));
            assign(&mut self.resolved, &key, value).ok_or_else(|| {
                refuse("the rig has no such table or list item").hint("the items of a list count from 1")
            })?;
        }
        self.overrides.push((key, assignment.to_owned()));
        Ok(())
    }

    /// Each key that was set, with its assignment, oldest first.
    pub fn overrides(&self) -> &[(KeyPath, String)] {
        &self.overrides
    }

    /// As TOML on one line.
    pub fn value(&self, key: &[String]) -> Option<String> {
        let item = key.iter().try_fold(self.resolved.as_item(), |item, step| child(item, step))?;
        Some(item.clone().into_value().ok()?.decorated("", "").to_string())
    }

    /// The rig with its overrides, comments kept, and with each attachment named by `rename`.
    pub fn text(&self, attachments: &[Attachment], mut rename: impl FnMut(&Attachment) -> String) -> String {
        let mut document = self.resolved.clone();
        for attachment in attachments {
            assign(&mut document, &attachment.key, rename(attachment).into());
        }
        document.to_string()
    }

    /// [`Self::text`] with the attachments named as they are.
    pub fn plain_text(&self) -> String {
        self.resolved.to_string()
    }

    /// Writes `assignments` into the file at `path` in one step, so that a failure leaves the old one whole.
    pub fn amend(path: &Path, assignments: &[String]) -> Result<()> {
        let old = file::decode(&file::read_limited(path, LARGEST_RIG_FILE)?).to_string();
        let mut source = Self::parse(path, &old)?;
        assignments.iter().try_for_each(|assignment| source.set(assignment))?;
        let new = source.plain_text().replace('\n', if old.contains("\r\n") { "\r\n" } else { "\n" });
        file::replace(path, |file| file.write_all(new.as_bytes())).map_err(|cause| Error::io("write", path, cause))
    }

    /// Where the value at `key` stands; with `of_name`, where the key itself does.
    pub fn place(&self, key: &[String], of_name: bool) -> Place {
        let overridden = |(set, _): &&(KeyPath, String)| {
            key.starts_with(set) || (set.starts_with(key) && self.span(key, true).is_none() && !key.is_empty())
        };
        if let Some((_, assignment)) = self.overrides.iter().rfind(overridden) {
            return Place::named(format!("{} with --set {assignment}", self.path.display()));
        }
        match self.span(key, of_name).or_else(|| self.span(key, true)) {
            Some(span) => Place::span(self.path.display(), self.written.raw(), span),
            None => Place::file(&self.path),
        }
    }

    fn span(&self, key: &[String], of_name: bool) -> Option<std::ops::Range<usize>> {
        let (last, parents) = key.split_last()?;
        let parent = parents.iter().try_fold(self.written.as_item(), |item, step| child(item, step))?;
        match parent.as_table_like() {
            Some(table) if of_name => table.key(last)?.span(),
            _ => child(parent, last)?.span(),
        }
    }
}

fn child<'a>(item: &'a Item, step: &str) -> Option<&'a Item> {
    if item.is_table_like() { item.get(step) } else { item.get(list_index(step)?) }
}

fn list_index(step: &str) -> Option<usize> {
    step.parse::<usize>().ok()?.checked_sub(1)
}

/// A table or list that is left empty goes too.
fn remove(item: &mut Item, key: &[String]) -> Option<()> {
    let (step, below) = key.split_first()?;
    child(item, step)?;
    if !below.is_empty() {
        let inner = if item.is_table_like() { item.get_mut(step.as_str())? } else { item.get_mut(list_index(step)?)? };
        remove(inner, below)?;
        if inner.as_table_like().map_or(inner.get(0).is_some(), |table| !table.is_empty()) {
            return Some(());
        }
    }
    match item {
        Item::ArrayOfTables(tables) => drop(tables.remove(list_index(step)?)),
        Item::Value(Value::Array(values)) => drop(values.remove(list_index(step)?)),
        _ => drop(item.as_table_like_mut()?.remove(step)),
    }
    Some(())
}

pub fn assign(document: &mut DocumentMut, key: &[String], mut value: Value) -> Option<()> {
    // A new section gets a header. Below one in braces, the user could not add a header of their own later.
    let mut has_header = true;
    let mut item = document.as_item_mut();
    for (depth, step) in key.iter().enumerate() {
        if item.is_none() && has_header {
            let mut table = Table::new();
            table.set_implicit(true);
            *item = Item::Table(table);
        } else if item.is_none() {
            *item = Item::Value(Value::InlineTable(Default::default()));
        }
        has_header = depth == 0 || item.as_table().is_some_and(|table| table.is_implicit() && !table.is_dotted());
        item = if item.is_table_like() { item.get_mut(step.as_str())? } else { item.get_mut(list_index(step)?)? };
    }
    if let Some(old) = item.as_value() {
        *value.decor_mut() = old.decor().clone();
    }
    *item = Item::Value(value);
    Some(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_section_can_be_followed_by_a_header_of_the_user_s() {
        let mut source = Source::parse("rig.toml".as_ref(), "format = 1\n[drive.main]\nnode = 1\n").unwrap();
        for assignment in ["twin.drive.main.node=2", "drive.main.limits.a=3"] {
            source.set(assignment).unwrap();
        }
        let text = source.plain_text();
        assert_eq!(text, "format = 1\n[drive.main]\nnode = 1\nlimits = { a = 3 }\n\n[twin.drive.main]\nnode = 2\n");
        assert!(Source::parse("rig.toml".as_ref(), &(text + "[twin.sensor]\n")).is_ok());
    }

    #[test]
    fn an_empty_value_removes_a_key_or_an_item_and_what_that_leaves_empty() {
        let text = "[m]\nlist = [1, 2]\nrows = [{ a = 1 }, { a = 2, b = 3 }]\n[[m.t]]\nx = 1\n[[m.t]]\nx = 2\n";
        let mut source = Source::parse("rig.toml".as_ref(), text).unwrap();
        for assignment in ["m.list.1=", "m.rows.2.b=", "m.rows.1.a= ", "m.t.1.x="] {
            source.set(assignment).unwrap();
        }
        assert_eq!(source.value(&["m".to_owned()]).unwrap().replace(' ', ""), "{list=[2],rows=[{a=2}],t=[{x=2}]}");
        for assignment in ["m.list.2=", "m.list.1.a=", "m.none=", "none.a="] {
            assert!(source.set(assignment).is_err(), "{assignment}");
        }
    }
}
