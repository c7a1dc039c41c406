//! A user's rig file with new counterweights. Everything else stays, comments included.

use std::path::Path;

use toml_edit::{DocumentMut, Item};

use super::graft::relative;
use super::linkage::counterweight_keys;
use crate::error::{Error, Result};
use crate::mechanism::linkage::Layout;
use crate::rig::Rig;

/// The text of `rig` with the counterweights of `layout`, for a file that will stand at `out`.
pub fn put_into(rig: &Rig, layout: &Layout, out: &Path) -> Result<String> {
    let cannot = |error: toml_edit::TomlError| Error::input(format!("cannot rewrite the rig: {error}"));
    let text = rig.source.text(&rig.attachments, |file| relative(&file.path, &out.with_file_name("")));
    let mut document: DocumentMut = text.parse().map_err(cannot)?;
    let mut weights = toml_edit::Table::new();
    for (name, value) in counterweight_keys(layout) {
        weights.insert(&name, Item::Value(value.parse().map_err(cannot)?));
    }
    if let Some(mechanism) = document["mechanism"].as_table_like_mut() {
        mechanism.remove("counterweight");
        if !weights.is_empty() {
            mechanism.insert("counterweight", Item::Table(weights));
        }
    }
    Ok(document.to_string())
}
