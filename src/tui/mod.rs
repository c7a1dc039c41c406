//! The screens. They draw a snapshot and send commands.
