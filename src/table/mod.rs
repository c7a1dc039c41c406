//! Tables of numbers: the one reader for what labs export, and the writer of our own CSV.

pub mod write;
