//! How an emulated node's dictionary differs from our plain one: by a maker's file, or object by object.

use std::sync::Arc;

use super::dictionary::{Access, Dictionary};
use crate::protocol::canopen::channel::Channel;
use crate::protocol::canopen::eds::Description;
use crate::protocol::canopen::*;

#[derive(Debug, Clone, Default)]
pub struct Variant {
    /// The node has the objects of this file, with their sizes, access and limits.
    pub file: Option<Arc<Description>>,
    /// The node is as it left the factory. Otherwise its scaling and limits have been set up to suit the rig.
    pub takes_defaults: bool,
    /// An object with sub-index 0 stands for all its sub-indices.
    pub lacks: Vec<Object>,
    pub values: Vec<(Object, u32)>,
}

/// What every emulated node is built from.
pub struct Build<'a> {
    pub node: &'a NodeSettings,
    pub variant: &'a Variant,
    pub channels: &'a [Channel],
}

/// Whether an object is one that is set when a drive or an encoder is commissioned: a scale, a range or a limit.
fn is_commissioned(object: Object) -> bool {
    matches!(
        object.index,
        0x6002 | 0x6065 | 0x6066 | 0x6072 | 0x6076 | 0x607B | 0x607E | 0x6080 | 0x608F
            ..=0x6092 | 0x6099 | 0x60A8 | 0x60A9
    )
}

impl Build<'_> {
    /// Completes a profile's `objects` to the node's dictionary.
    pub fn dictionary(&self, device_type: u32, mut objects: Dictionary) -> Dictionary {
        for constant in [DEVICE_TYPE.set(4, device_type), ERROR_REGISTER.set(1, 0), VENDOR.set(4, 0)] {
            objects.define(constant, Access::Constant);
        }
        let settings = [
            SYNC_PERIOD.set(4, 0),
            GUARD_TIME.set(2, 0),
            LIFE_TIME_FACTOR.set(1, 0),
            CONSUMER_HEARTBEAT.set(4, 0),
            PRODUCER_HEARTBEAT.set(2, 0),
        ];
        settings.into_iter().for_each(|setting| objects.define(setting, Access::Setting));
        // The rig's start-up objects may be the maker's own, or have the maker's size. Unknown ones have no effect.
        for setting in &self.node.startup {
            let is_makers = is_commissioned(setting.object) || matches!(setting.object.index, 0x6083 | 0x6084);
            if is_makers || !objects.has(setting.object) {
                objects.define(setting.object.set(setting.size, objects.get(setting.object)), Access::Setting);
            }
        }
        for channel in self.channels {
            if !objects.has(channel.object) {
                objects.define(channel.object.set(channel.number.size(), 0), Access::Measured);
            }
        }
        if let Some(file) = &self.variant.file {
            objects = self.described(file, &objects);
        }
        for (object, value) in &self.variant.values {
            if !objects.has(*object) {
                objects.define(object.set(4, 0), Access::Setting);
            }
            objects.put(*object, *value);
        }
        objects.remove(|object| {
            self.variant
                .lacks
                .iter()
                .any(|lacking| *lacking == object || lacking.sub == 0 && lacking.index == object.index)
        });
        objects
    }

    /// A value that the file leaves blank is that of the `plain` dictionary.
    fn described(&self, file: &Description, plain: &Dictionary) -> Dictionary {
        let mut objects = Dictionary::default();
        for (&object, entry) in &file.entries {
            let Some(size) = entry.size else { continue };
            let own = plain.entry(object).ok();
            let is_live = own.is_some_and(|(_, access)| access == Access::Measured) || object.index == 0x6040;
            let stated = match file.certain(object) {
                _ if is_live => None,
                None if is_commissioned(object) && !self.variant.takes_defaults => None,
                certain => certain.or(file.likely(object)),
            };
            let is_mapping = matches!(object.index, 0x1600..0x1800 | 0x1A00..0x1C00);
            // A file gives 0 for what only the device knows.
            let stated = stated.filter(|value| *value != 0 || !matches!(object.index, 0x1000 | 0x6076));
            let value = stated.or(own.filter(|_| !is_mapping).map(|(setting, _)| setting.value)).unwrap_or(0);
            let access = match (entry.writable, entry.mappable) {
                (true, true) => Access::Commanded,
                (true, false) => Access::Setting,
                (false, true) => Access::Measured,
                (false, false) => Access::Constant,
            };
            objects.define(object.set(size, value), access);
            // A negative limit is written in too many ways to be trusted, and files get those of CiA 301 wrong.
            let is_plain = |limit: &i64| (0..1 << (8 * size - 1)).contains(limit);
            if let Some(highest) = entry.highest.filter(|limit| *limit > 0 && is_plain(limit) && object.index >= 0x2000)
            {
                objects.limit(object, highest as u32);
            }
        }
        objects
    }
}
