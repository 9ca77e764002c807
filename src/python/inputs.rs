//! A call's keywords, once `python/varifront/_inputs.py` has sorted them, and the run that they describe.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::Arc;

use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use serde::de::DeserializeOwned;
use serde_json::{Map, Value};

use super::function::Function;
use super::host;
use crate::case::{Case, FieldKind, Group, Overrides, Situation, positive, take_versions};
use crate::cli::{Output, Request};
use crate::error::{Result, invalid, suggestion};
use crate::geometry::Setup;
use crate::input::{LentFile, lend};

#[derive(FromPyObject)]
pub struct Inputs {
    case_file: Option<PathBuf>,
    /// The keywords as a JSON object, in which an array or a function has a name.
    settings: String,
    /// The arrays by those names, as the files that they would be saved as.
    files: HashMap<PathBuf, PyBackedBytes>,
    function: Option<Py<PyAny>>,
    feature_size: Option<f64>,
}

/// What is left of the inputs once their files are lent.
pub struct Keywords {
    case_file: Option<PathBuf>,
    settings: String,
    function: Option<Py<PyAny>>,
    feature_size: Option<f64>,
}

impl Inputs {
    /// Runs `work` without the GIL, and with the files lent to every reader.
    pub fn detached<T: Send>(
        self,
        py: Python,
        watcher: Option<Py<PyAny>>,
        work: impl FnOnce(Keywords) -> Result<T> + Send,
    ) -> PyResult<T> {
        let Self { case_file, settings, files, function, feature_size } = self;
        host::detached(py, watcher, || {
            let files = files.into_iter().map(|(name, bytes)| LentFile { name, bytes: Box::new(bytes) });
            lend(files.collect(), || work(Keywords { case_file, settings, function, feature_size }))
        })
    }
}

impl Keywords {
    pub fn settings(&self) -> Result<Map<String, Value>> {
        serde_json::from_str(&self.settings).map_err(|error| invalid!("the keywords cannot be read: {error}"))
    }

    /// Lays the keywords over the case file, as the program does its flags.
    pub fn request(&self, resume: bool) -> Result<Request> {
        let mut settings = self.settings()?;
        let is_stored_case = settings.contains_key("versions");
        take_versions(&mut settings);
        let output_keys = keys_of(&Output::default());
        let case_keys = keys_of(&Case::default());
        let is_only_layer = self.case_file.is_none() && !resume;
        let mut output = Map::new();
        let mut flags = Map::new();
        for (key, value) in settings {
            if output_keys.contains(&key) {
                one_setting::<Output>(&key, &value)?;
                output.insert(key, value);
            } else if !case_keys.contains(&key) {
                let known = case_keys.iter().chain(&output_keys).map(String::as_str);
                return Err(invalid!("unknown keyword `{key}`{}", suggestion(&key, known)));
            } else if one_setting::<Case>(&key, &value)? != Case::default() || !is_only_layer {
                // As in a case file, another geometry's setting may stand at its default.
                flags.insert(key, value);
            }
        }
        let output = serde_json::from_value(output.into()).map_err(|error| invalid!("{error}"))?;
        let petsc_args = flags.shift_remove("petsc_args").unwrap_or_default();
        let mut request = Request::new(
            self.case_file.as_deref(),
            &flags,
            output,
            resume,
            petsc_args.as_str().unwrap_or_default(),
        )?;
        if is_stored_case {
            // As in a case file, its defaults were not given.
            request.case.origins.settings.retain(|key, _| !flags.contains_key(key));
        }
        Ok(request)
    }

    /// The function that is the field, if there is one. `length` is d.
    pub fn function(self, length: f64) -> Result<Option<Arc<Function>>> {
        let Some(function) = self.function else { return Ok(None) };
        let feature = self.feature_size.map(|size| positive(size, "`feature_size`")).transpose()?;
        Ok(Some(Arc::new(Function::new(function, length, feature.map_or(1.0, |size| size / length)))))
    }

    pub fn setup(self, case: &Case) -> Result<Setup> {
        let function = self.function(case.length)?;
        if function.is_some() {
            Situation::of(case).on(FieldKind::Pattern).check_only(|setting| setting.group == Group::Maps)?;
        }
        let setup = Setup::new(case, &overrides(function.clone()))?;
        function.inspect(|function| function.follow(&setup));
        Ok(setup)
    }
}

pub fn overrides(function: Option<Arc<Function>>) -> Overrides {
    Overrides { pattern: function.map(|function| function as _), ..Overrides::default() }
}

fn keys_of(settings: &impl serde::Serialize) -> Vec<String> {
    let Ok(Value::Object(object)) = serde_json::to_value(settings) else { return Vec::new() };
    object.into_iter().map(|(key, _)| key).collect()
}

/// The default settings, but for this one.
pub fn one_setting<T: DeserializeOwned>(key: &str, value: &Value) -> Result<T> {
    let object = Map::from_iter([(key.to_owned(), value.clone())]);
    serde_json::from_value(object.into()).map_err(|error| invalid!("`{key}`: {error}"))
}
