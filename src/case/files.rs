//! The files that a case names.

use std::path::{Path, PathBuf};

use serde_json::Value;

use super::keys::{Case, SETTINGS};
use super::names::is_built_in;
use super::setting::{Kind, Setting};
use crate::input::is_placeholder;

impl Setting {
    pub fn may_name_a_file(&self) -> bool {
        matches!(self.kind, Kind::Source | Kind::Inlined)
    }
}

impl Case {
    /// Each setting that names a file, with that name.
    pub(crate) fn named_files(&self) -> Vec<(&'static Setting, String)> {
        let values = self.to_json();
        let named = |setting: &'static Setting| {
            let name = values.get(setting.key)?.as_str()?;
            (setting.kind == Kind::Inlined || !is_built_in(name)).then(|| (setting, name.to_owned()))
        };
        SETTINGS.iter().filter(|setting| setting.may_name_a_file()).filter_map(named).collect()
    }

    /// Every file that has gone into this case, or will.
    pub(crate) fn inputs(&self) -> Vec<PathBuf> {
        let named = self.named_files().into_iter().map(|(_, name)| name);
        named.chain(self.origins.files.iter().cloned()).map(PathBuf::from).collect()
    }

    /// This case with `change` applied to the name of each [`Kind::Source`] that is a file.
    pub(crate) fn with_sources(&self, change: impl Fn(&str) -> String) -> Self {
        let mut sources = self.named_files();
        sources.retain(|(setting, _)| setting.kind == Kind::Source);
        if sources.is_empty() {
            return self.clone();
        }
        let mut values = self.to_json();
        values.extend(sources.iter().map(|(setting, name)| (setting.key.to_owned(), change(name).into())));
        match serde_json::from_value(Value::Object(values)) {
            Ok(case) => Self { origins: self.origins.clone(), ..case },
            // JSON holds no NaN, and such a case is refused when it is checked.
            Err(_) => self.clone(),
        }
    }

    pub(crate) fn with_file_names_only(&self) -> Self {
        self.with_sources(file_name)
    }

    /// This case with paths that still hold from another folder.
    pub(crate) fn with_absolute_paths(&self) -> Self {
        self.with_sources(|name| match std::path::absolute(name) {
            Ok(path) if !is_placeholder(name) => path.to_string_lossy().into_owned(),
            _ => name.to_owned(),
        })
    }

    /// This stored case, with each file that has moved along with its `result` named where it now is.
    pub(crate) fn with_files_found_near(&self, result: &Path) -> Self {
        self.with_sources(|name| {
            find_moved(Path::new(name), result)
                .map_or_else(|| name.to_owned(), |path| path.to_string_lossy().into_owned())
        })
    }

    pub(crate) fn has_field_file(&self) -> bool {
        !is_built_in(self.field_source())
    }

    pub(crate) fn has_load_file(&self) -> bool {
        !is_built_in(&self.load) || self.shear_load.as_deref().is_some_and(|name| !is_built_in(name))
    }

    /// The name that the field comes from: that of the heights, if there are any.
    pub(crate) fn field_source(&self) -> &str {
        self.heights.as_ref().unwrap_or(&self.field)
    }

    /// This case with `file` in the place of that name.
    pub(crate) fn with_field_file(mut self, file: &Path) -> Self {
        *self.heights.as_mut().unwrap_or(&mut self.field) = file.to_string_lossy().into_owned();
        self
    }

    /// The field's name without any folder.
    pub(crate) fn field_name(&self) -> String {
        if self.has_field_file() { file_name(self.field_source()) } else { self.field_source().to_owned() }
    }
}

fn file_name(path: &str) -> String {
    Path::new(path).file_name().unwrap_or_default().to_string_lossy().into_owned()
}

/// Where a `file` that is gone may be. For `/old/maps/a.npy` it tries `a.npy`, `maps/a.npy` and so on from the folder of
/// the `result` and from the one above, and then the `fields` folders that the paper's code uses.
pub fn find_moved(file: &Path, result: &Path) -> Option<PathBuf> {
    if file.exists() {
        return Some(file.to_owned());
    }
    let name = file.file_name()?;
    let folder = result.parent().unwrap_or(Path::new(""));
    let tails = || file.ancestors().skip(1).filter_map(|above| file.strip_prefix(above).ok());
    let near = [folder.to_owned(), folder.join("..")]
        .into_iter()
        .flat_map(|from| tails().map(move |tail| from.join(tail)));
    let papers =
        [folder.join("fields"), folder.join("../fields"), "fields".into()].map(|fields| fields.join(name));
    near.chain(papers).find(|path| path.is_file())
}
