//! Run folders: writing, reading and export.
