//! Campaigns that versions 0.1 and 0.2 began. The plan that began one still continues it, though some defaults differ.

use serde_json::Value;

use super::plan::{LoadingCase, Plan};
use crate::case::Case;
use crate::error::Result;

/// The settings whose defaults have changed since.
const CHANGED: [&str; 5] = ["points", "trust", "stiffness", "gc0", "older_sampling"];

/// Writes into a stored plan the defaults that its older loading cases had.
pub fn write_older_defaults(plan: &mut Plan) {
    for LoadingCase { case, .. } in plan.modes.iter_mut().filter(|mode| mode.is_older) {
        // Each run had a σ.
        *case = Case { sigma: None, ..Case { sigma: Some(0.0), ..case.clone() }.with_older_defaults() };
    }
}

/// Gives each of a plan's `cases` that stands for an older loading case the values which that one took by default.
pub fn keep_older_defaults(cases: &mut [Case], stored: &Plan) -> Result<()> {
    let settings = |case: &Case| {
        Case { petsc_options: None, petsc_args: String::new(), ..case.with_file_names_only() }.to_json()
    };
    let mut unmatched: Vec<_> = cases.iter_mut().map(|case| (settings(case), case)).collect();
    for mode in stored.modes.iter().filter(|mode| mode.is_older) {
        let mut old = settings(&mode.case);
        // A stored case holds the numbers of a list in place of its file.
        let agrees = |(key, value): (&String, &Value)| {
            old.get(key).is_some_and(|old| old == value || (old.is_array() && value.is_string()))
        };
        let agreeing = (0..unmatched.len()).filter(|&index| unmatched[index].0.iter().all(agrees));
        let Some(index) = agreeing.max_by_key(|&index| unmatched[index].0.len()) else { continue };
        let (_, case) = unmatched.swap_remove(index);
        old.retain(|key, _| CHANGED.contains(&key.as_str()));
        *case = case.with(&old)?;
    }
    Ok(())
}
