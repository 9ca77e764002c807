//! How a setting is declared. The declarations themselves are in `keys.rs`.

use serde::Serialize;

use super::conditions::Condition;
use crate::dimension::Dimension;

/// All that is known of a field of [`Case`](super::Case).
#[derive(Clone, Copy)]
pub struct Setting {
    pub key: &'static str,
    /// The field's doc comment.
    pub(super) doc: &'static str,
    pub kind: Kind,
    /// The word that stands for its value in the help.
    pub value_name: &'static str,
    pub dimension: Dimension,
    /// Its default as a multiple of d, if it is one.
    pub multiple_of_d: Option<f64>,
    /// Its default in words, where neither that nor the field's own value says all.
    pub default_in_words: &'static str,
    pub group: Group,
    /// The geometries that take it. If there are none, all do.
    pub geometries: &'static [&'static str],
    /// It has an effect where all of these hold.
    pub conditions: &'static [Condition],
    pub role: Role,
    /// Another spelling of its flag.
    pub alias: Option<&'static str>,
}

/// What a setting takes.
#[derive(Clone, Copy, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Switch,
    Number,
    Count,
    /// 1 or −1.
    Sign,
    /// Two numbers.
    Pair,
    Choice(&'static [&'static str]),
    /// The name of a geometry.
    Geometry,
    Text,
    /// A built-in name, or a file that is read again whenever the run is resumed or drawn.
    Source,
    /// A file whose content is written into the stored case: a list of numbers, or PETSc's options.
    Inlined,
}

/// The heading of a setting's flag, which also says which commands take it.
#[derive(Clone, Copy, PartialEq)]
pub enum Group {
    Material,
    Maps,
    Loading,
    Solver,
    Studies,
    /// A key of a case file that has no flag.
    Unlisted,
}

/// How a setting behaves when one case is laid over another: flags over a file, or either over a run to resume.
#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    /// A resumed run must keep it.
    Fixed,
    /// A resumed run may change it.
    Tuning,
    /// It gives the end of the loading, and a resumed run may change it. Another end that is laid over it replaces it,
    /// unless that is one of those that it is `kept_beside`.
    End { kept_beside: &'static [&'static str] },
    /// It says the same as this other setting, so the later of the two counts.
    SameAs(&'static str),
}

impl Setting {
    pub(super) const fn new(kind: Kind, value_name: &'static str) -> Self {
        Self {
            key: "",
            doc: "",
            kind,
            value_name,
            dimension: Dimension::None,
            multiple_of_d: None,
            default_in_words: "",
            group: Group::Loading,
            geometries: &[],
            conditions: &[],
            role: Role::Fixed,
            alias: None,
        }
    }

    pub(super) const fn measuring(self, dimension: Dimension) -> Self {
        Self { dimension, ..self }
    }

    pub(super) const fn times_d(self, multiple: f64) -> Self {
        Self { multiple_of_d: Some(multiple), ..self }
    }

    pub(super) const fn by_default(self, default_in_words: &'static str) -> Self {
        Self { default_in_words, ..self }
    }

    pub(super) const fn under(self, group: Group) -> Self {
        Self { group, ..self }
    }

    pub(super) const fn of(self, geometries: &'static [&'static str]) -> Self {
        Self { geometries, ..self }
    }

    pub(super) const fn needing(self, conditions: &'static [Condition]) -> Self {
        Self { conditions, ..self }
    }

    pub(super) const fn role(self, role: Role) -> Self {
        Self { role, ..self }
    }

    pub(super) const fn alias(self, alias: &'static str) -> Self {
        Self { alias: Some(alias), ..self }
    }

    /// Its flag, without the dashes in front.
    pub fn flag(&self) -> String {
        self.key.replace('_', "-")
    }

    /// Its doc comment, on one line.
    pub fn meaning(&self) -> &'static str {
        self.doc.trim().trim_end_matches('.')
    }

    pub fn is_taken_by(&self, geometry: &str) -> bool {
        self.geometries.is_empty() || self.geometries.contains(&geometry)
    }

    pub fn is_end(&self) -> bool {
        matches!(self.role, Role::End { .. })
    }

    pub fn may_change_on_resuming(&self) -> bool {
        self.is_end() || self.role == Role::Tuning
    }
}

/// Makes the struct of a case, its `Default`, and the list `SETTINGS`, from one declaration of each field:
/// `name: Type = default => Setting;`. A field without a default takes that of its type.
macro_rules! declare_settings {
    (
        $(#[$attribute:meta])*
        pub struct Case {
            $($(#[doc = $doc:literal])+ $visibility:vis $key:ident: $type:ty $(= $default:expr)? => $setting:expr;)+
        }
    ) => {
        $(#[$attribute])*
        pub struct Case {
            $($(#[doc = $doc])+ $visibility $key: $type,)+
            #[serde(skip)]
            pub(crate) origins: Origins,
        }

        impl Default for Case {
            fn default() -> Self {
                Self { $($key: declare_settings!(@default $($default)?),)+ origins: Origins::default() }
            }
        }

        pub static SETTINGS: &[Setting] = &[$(Setting { key: stringify!($key), doc: concat!($($doc),+), ..$setting }),+];
    };
    (@default) => { Default::default() };
    (@default $default:expr) => { $default };
}
pub(super) use declare_settings;
