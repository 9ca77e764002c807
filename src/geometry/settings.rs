//! How a geometry declares its settings.

use super::stiffness::STIFFNESSES;

/// A field of [`Case`](crate::Case) that only some geometries take. The command line makes a flag of it.
#[derive(Clone, Copy)]
pub struct Setting {
    pub key: &'static str,
    pub kind: Kind,
    pub help: &'static str,
}

/// What a flag takes, with the word for it in the help.
#[derive(Clone, Copy)]
pub enum Kind {
    Switch,
    Number(&'static str),
    /// A name, which may be that of a file.
    Name(&'static str),
    Choice(&'static [&'static str]),
}

impl Setting {
    pub const MODE: Self = Self {
        key: "mode",
        kind: Kind::Choice(&["tensile", "shear", "mixed"]),
        help: "A normal load P, a shear load Q, or both [default: tensile]",
    };
    pub const MIXITY: Self =
        Self { key: "mixity", kind: Kind::Number("M"), help: "Q/P in mixed mode [default: 1]" };
    pub const DA: Self = Self {
        key: "da",
        kind: Kind::Number("DA"),
        help: "How far a step would move the front in a uniform material [default: 0.1 d]",
    };

    pub const STIFFNESS: Self = Self {
        key: "stiffness",
        kind: Kind::Choice(&STIFFNESSES),
        help: "The front's stiffness is in proportion to Gc0, or to the current mean G [default: current for a \
               contact and on a map, else constant]",
    };
    pub const CONSTANT_STIFFNESS: Self =
        Self { key: "constant_stiffness", kind: Kind::Switch, help: "The same as --stiffness constant" };

    pub fn flag(&self) -> String {
        self.key.replace('_', "-")
    }
}
