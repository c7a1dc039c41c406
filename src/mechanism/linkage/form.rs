//! The forms in which a rig file gives a linkage, and what each calls its dimensions.

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Form {
    General,
    FourBar,
    SliderCrank,
    ParallelCrank,
}

impl Form {
    /// The `kind` of a rig file.
    pub fn kind(self) -> &'static str {
        match self {
            Self::General => "linkage",
            Self::FourBar => "four-bar",
            Self::SliderCrank => "slider-crank",
            Self::ParallelCrank => "parallel-crank",
        }
    }

    /// What this form calls the general form's `table.name.key`, if it has a key for it.
    pub(super) fn key(self, table: &str, name: &str, key: &str) -> Option<String> {
        let short = match (table, name, key) {
            _ if self == Self::General || table == "load" => return Some(format!("{table}.{name}.{key}")),
            ("link", ..) => return Some(format!("{name}_{key}")),
            (_, "A", "length") => "crank",
            (_, "B", "from_length" | "length") => "coupler",
            (_, "B", "to_length") => "rocker",
            (_, "B", "offset") => "offset",
            (_, "B0", "at.1") => "rocker_pivot.1",
            (_, "B0", "at.2") => "rocker_pivot.2",
            (_, "K", "at.1") => "coupler_point.1",
            (_, "K", "at.2") => "coupler_point.2",
            _ => return None,
        };
        Some(short.to_owned())
    }
}
