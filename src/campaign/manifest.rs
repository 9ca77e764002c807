//! The stored plan of a campaign: `campaign.json`, with a checksum, and a copy of it in the log.

use std::fs;
use std::path::Path;

use serde_json::{Map, Value};

use super::older::write_older_defaults;
use super::plan::Plan;
use super::records::{self, LOG};
use crate::error::{IoContext, Result, invalid};
use crate::store::{Log, require_known_version};

pub const MANIFEST: &str = "campaign.json";
const CHECKSUM: &str = "checksum";

pub struct StoredPlan {
    pub plan: Plan,
    /// Whether the manifest is damaged or missing, so that the plan comes from the log.
    pub is_restored: bool,
}

/// The text of a manifest. Its checksum is that of the compact JSON of its other keys.
pub fn encode(plan: &Plan) -> String {
    let Ok(Value::Object(mut json)) = serde_json::to_value(plan) else { return String::new() };
    json.insert(CHECKSUM.into(), checksum(&json).into());
    Value::Object(json).to_string()
}

fn checksum(json: &Map<String, Value>) -> u32 {
    crc32fast::hash(&serde_json::to_vec(json).unwrap_or_default())
}

/// The JSON of a manifest, unless it is damaged. Format version 1 has no checksum.
fn sound_json(text: &[u8]) -> Option<Map<String, Value>> {
    let mut json: Map<String, Value> = serde_json::from_slice(text).ok()?;
    let is_sound = match json.shift_remove(CHECKSUM) {
        Some(stored) => stored == checksum(&json),
        None => *json.get("format_version")? == 1,
    };
    is_sound.then_some(json)
}

/// Whether the folder has a manifest, or a copy of one.
pub fn exists(folder: &Path) -> bool {
    folder.join(MANIFEST).exists() || copy_in_log(folder).is_some()
}

pub fn read_plan(folder: &Path) -> Result<StoredPlan> {
    let path = folder.join(MANIFEST);
    let stored = path
        .exists()
        .then(|| fs::read(&path).doing("read", &path))
        .transpose()?
        .and_then(|text| sound_json(&text));
    let is_restored = stored.is_none();
    let damaged = || {
        invalid!("{} is damaged, or is no campaign's; restore it, or choose another --out", path.display())
    };
    let json = stored.or_else(|| copy_in_log(folder)).ok_or_else(damaged)?;
    require_known_version(json.get("format_version").and_then(Value::as_u64).unwrap_or(0), &path)?;
    let mut plan: Plan = serde_json::from_value(Value::Object(json)).map_err(|_| damaged())?;
    write_older_defaults(&mut plan);
    plan.check().map_err(|error| error.in_file(&path))?;
    Ok(StoredPlan { plan, is_restored })
}

/// The last plan that the log holds.
fn copy_in_log(folder: &Path) -> Option<Map<String, Value>> {
    let mut last = None;
    let keep = |_, record: &[u8], _| {
        if records::is_plan(record) {
            last = sound_json(record);
        }
        Ok(())
    };
    Log::read(&folder.join(LOG)).ok()?.scan(records::could_start, keep).ok()?;
    last
}
