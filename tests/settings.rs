//! These walk the declarations of the settings and of the columns, so they cover any that is added.

mod common;

use std::collections::HashSet;

use common::{Scratch, declarations, map_text, max_distance};
use serde_json::{Map, Value, json};
use varifront::{Case, Error, Simulation, Step};

fn settings() -> Vec<Value> {
    declarations()["settings"].as_array().unwrap().clone()
}

fn over(base: &Value, changes: &Value) -> Value {
    let mut all = base.as_object().unwrap().clone();
    all.extend(changes.as_object().unwrap().clone());
    all.retain(|_, value| !value.is_null());
    all.into()
}

/// The numbers of a run and its warnings; or why it is refused.
fn outcome(case: &Value) -> Result<(Vec<f64>, Vec<String>), Error> {
    let case: Case = serde_json::from_value(case.clone()).unwrap();
    let mut simulation = Simulation::new(&case)?;
    let numbers = |step: Step| {
        let Step { control, force, shear_force, area, potential_energy, dissipated_energy, .. } = step;
        let studies = [step.lowest_eigenvalue, step.unstable.map(f64::from), step.flow_distance];
        let values = [control, force, shear_force, area, potential_energy, dissipated_energy];
        values.into_iter().chain(studies.into_iter().flatten()).chain(step.front).collect::<Vec<_>>()
    };
    let steps = std::iter::from_fn(|| simulation.step().transpose());
    let all = steps.flat_map(|step| step.map_or(vec![f64::MAX], numbers)).collect();
    Ok((all, simulation.warnings().to_vec()))
}

/// Cases of each geometry, kind of field and kind of loading. Some serve only to try a few settings.
fn bases(scratch: &Scratch) -> Vec<(Value, &'static [&'static str])> {
    const MATERIAL: &[&str] = &["field", "sigma", "sign", "seed", "correlation", "smoothing", "pixel_size"];
    let [map, heights] = ["map.csv", "heights.csv"].map(|name| scratch.path(name));
    let penny = json!({"a_ini": 1, "a_max": 2, "da": 0.5, "points": 32});
    let straight = json!({"geometry": "straight", "width": 8, "structural_length": 2, "travel": 1, "da": 0.5,
                          "points": 32, "stiffness": "current"});
    let contact = json!({"geometry": "contact", "sphere_radius": 4, "max_penetration": 1, "penetration_step": 1, "points": 32});
    let all = [
        over(&penny, &json!({})),
        over(&penny, &json!({"mode": "mixed", "nu": 0.2})),
        over(&penny, &json!({"mode": "mixed", "mixity": 0})),
        over(&penny, &json!({"mode": "shear", "shear_load": "gaussian:0.2"})),
        over(&penny, &json!({"a_max": null, "da": null, "radii": [1.5, 2]})),
        over(&penny, &json!({"a_max": null, "da": null, "forces": [10, 15]})),
        over(&penny, &json!({"a_max": null, "max_force": 15})),
        over(&penny, &json!({"field": "inclusions:1,0.3", "sigma": 0.2})),
        over(&penny, &json!({"field": "random-inclusions:1,0.2", "sigma": 0.2})),
        over(&penny, &json!({"field": map, "pixel_size": 0.5})),
        over(&straight, &json!({})),
        over(&straight, &json!({"mode": "mixed", "nu": 0.3})),
        over(&straight, &json!({"travel": null, "da": null, "drives": [0.5, 1]})),
        over(&straight, &json!({"field": map, "pixel_size": 0.5, "start": -2})),
        over(&contact, &json!({})),
        over(&contact, &json!({"max_penetration": null, "penetration_step": null, "penetrations": [0, 1]})),
        over(&contact, &json!({"heights": heights, "pixel_size": 2})),
    ];
    let few = [
        (over(&penny, &json!({"field": "homogeneous"})), MATERIAL),
        (over(&penny, &json!({"sigma": 0})), MATERIAL),
        (over(&penny, &json!({"field": "rings:1"})), MATERIAL),
        (over(&penny, &json!({"elasticity": "exact", "refinement": 0})), &["refinement"][..]),
        (
            over(&penny, &json!({"load": "uniform", "a_max": 4, "da": null})),
            &["da", "max_force", "forces"][..],
        ),
        (over(&straight, &json!({"mode": "mixed"})), &["mixity", "shear_angle", "nu"][..]),
    ];
    all.into_iter().map(|base| (base, &[][..])).chain(few).collect()
}

/// Other values for a setting. Those that its kind does not suggest are listed.
fn changes(setting: &Value, base: &Value, scratch: &Scratch) -> Vec<Value> {
    let key = setting["key"].as_str().unwrap();
    let values = match (key, setting["kind"].as_str().unwrap()) {
        ("constant_stiffness", _) => return vec![json!({key: true, "stiffness": null})],
        ("stiffness", _) => json!([if base["stiffness"] == "current" || base["geometry"] == "contact" {
            "constant"
        } else {
            "current"
        }]),
        ("field", _) => json!(["rings:1.5"]),
        ("load" | "shear_load", _) => json!(["disc:0.5"]),
        ("heights", _) => return vec![json!({key: scratch.path("other.csv"), "pixel_size": 2})],
        ("array", _) => json!(["Gc"]),
        ("axes", _) => json!(["xz", "picture"]),
        ("petsc_options", _) => json!([scratch.path("flow.opts")]),
        ("petsc_args", _) => json!(["-varifront_flow true"]),
        ("refinement", _) => json!([1]),
        ("trust", _) => json!([0.01]),
        ("max_force", _) => json!([if base["load"] == "uniform" { 0.3 } else { 12.0 }]),
        ("forces", _) => json!([[0.2, 0.3], [11, 12]]),
        ("centre", _) => json!([[5.5, 6.25], [23, 25]]),
        ("a_max", _) => json!([2.5]),
        (_, "switch") => json!([true]),
        (_, "number") => {
            json!([base[key].as_f64().filter(|value| *value != 0.0).map_or(0.4, |value| 0.75 * value)])
        }
        (_, "count") => json!([40]),
        (_, "sign") => json!([-1]),
        (_, "pair") => json!([[0.02, 0.03]]),
        (_, "inlined") => json!([[1.25, 1.75]]),
        (_, "choice" | "geometry") => setting["choices"].clone(),
        _ => panic!("give this test another value for `{key}`"),
    };
    let now = if base[key].is_null() { &setting["default"] } else { &base[key] };
    values.as_array().unwrap().iter().filter(|value| *value != now).map(|value| json!({key: value})).collect()
}

#[test]
fn a_changed_setting_changes_the_output_or_draws_a_message() {
    let scratch = Scratch::new();
    for (name, scale) in [("map.csv", 1.0), ("heights.csv", 0.05), ("other.csv", 0.07)] {
        scratch.write(name, map_text(scale));
    }
    scratch.write("flow.opts", "-varifront_flow true\n");
    // No user gives this one: it marks the cases of older versions.
    let settings: Vec<Value> =
        settings().into_iter().filter(|setting| setting["key"] != "older_sampling").collect();
    let mut effective = HashSet::new();
    let mut faults = Vec::new();
    for (base, only) in bases(&scratch) {
        let (expected, _) = outcome(&base).unwrap();
        for setting in &settings {
            let key = setting["key"].as_str().unwrap();
            let flag = format!("--{} has no effect", key.replace('_', "-"));
            for change in
                changes(setting, &base, &scratch).iter().filter(|_| only.is_empty() || only.contains(&key))
            {
                let Ok((found, warnings)) = outcome(&over(&base, change)) else { continue };
                let is_named = warnings.iter().any(|warning| warning.contains(&flag));
                // A setting may also lose its effect to another that it displaces, and then that one is named.
                if found == expected
                    && !is_named
                    && !warnings.iter().any(|warning| warning.contains("no effect"))
                {
                    faults.push(format!("{change} is ignored in silence on {base}"));
                } else if is_named
                    && (found.len() != expected.len() || max_distance(&found, &expected) > 1e-4)
                {
                    faults.push(format!("{change} is said to have no effect on {base}, but has one"));
                } else if found != expected && !is_named {
                    effective.insert(key);
                }
            }
        }
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
    // Another geometry refuses this one's settings, and `array` needs a file with several maps.
    for key in settings.iter().map(|setting| setting["key"].as_str().unwrap()) {
        assert!(
            effective.contains(key) || ["geometry", "array"].contains(&key),
            "`{key}` never had an effect"
        );
    }
}

#[test]
fn a_flag_without_effect_is_named_once_by_every_command() {
    let scratch = Scratch::new();
    scratch.write("list.txt", "1\n2\n");
    scratch.write("front.csv", "1\n".repeat(16));
    scratch.write("map.csv", map_text(1.0));
    scratch.write(
        "plan.json",
        r#"{"case": {"radii": [1], "mixity": 2, "stability": true}, "sigmas": [0.3], "fields": 1}"#,
    );
    let converge =
        "converge --a-max 0.002 --da-values 0.001 --points-values 32 --trust-values 0.001 --figure svg";
    for (line, flags) in [
        (
            "run --no-plot --radii list.txt --mixity 1 --a-max 20 --da 0.1",
            &["--mixity", "--da", "--a-max"][..],
        ),
        ("run --no-plot --resume", &["--mixity", "--da", "--a-max"]),
        (
            "run --no-plot --a-max 1 --field map.csv --pixel-size 0.5 --seed 1 --correlation exponential",
            &["--seed", "--correlation"],
        ),
        (
            "run --no-plot --a-max 1 --mode shear --load uniform --shear-load point --figure svg",
            &["--figure", "--load"],
        ),
        ("run --no-plot --geometry straight --drives list.txt --da 0.5", &["--da"]),
        (&format!("{converge} --mixity 2"), &["--mixity"]),
        ("field --field rings:2 --seed 3 --density 4 --out field.svg", &["--seed", "--density"]),
        ("release-rate front.csv --mixity 2 --no-plot", &["--mixity"]),
        ("campaign plan.json --dry-run", &["--mixity", "`stability`"]),
    ] {
        let ran = scratch.run(line).exits(0);
        let named: Vec<&str> = ran
            .text
            .lines()
            .filter_map(|line| Some(line.strip_prefix("warning: ")?.split_once(" has no effect")?.0))
            .collect();
        assert_eq!(named, flags, "{line}");
    }
    // A stored case has all its defaults written out, and nobody gave those.
    scratch.solve("--radii list.txt");
    scratch.write("stored.json", scratch.json("solved.json")["case"].to_string());
    scratch.run("run stored.json --no-plot").exits(0).omits("no effect");
}

#[test]
fn a_strength_test_keeps_its_runaway_radius_under_a_later_force() {
    let scratch = Scratch::new();
    scratch.write("case.json", r#"{"load": "uniform", "a_ini": 1, "a_max": 3, "sigma": 0.5, "points": 64}"#);
    let flags = "--load uniform --a-ini 1 --sigma 0.5 --points 64";
    let strength = |line: &str| {
        scratch.run(&format!("run {line} --no-plot")).exits(1).omits("no effect");
        assert_eq!(scratch.json("result.json")["case"]["a_max"], 3.0);
        scratch.arrays("result.npz").get("runaway_load")
    };
    assert_eq!(strength("case.json --max-force 5"), strength(&format!("{flags} --a-max 3 --max-force 5")));
    scratch.write("case.json", r#"{"max_force": 0.1}"#);
    scratch
        .run(&format!("run case.json {flags} --a-max 3 --no-plot"))
        .exits(1)
        .says("the earlier `max_force`");
    scratch.write("case.json", r#"{"a_max": 3}"#);
    scratch.run("run case.json --max-force 5 --no-plot").exits(0).omits("no effect");
}

/// The factor on a value of this dimension, when lengths are multiplied by 4 and forces by 9.
fn factor(dimension: &Value, case: &Value) -> f64 {
    let (length, force) = match dimension.as_str().unwrap() {
        "none" => (0, 0),
        "length" => (1, 0),
        "area" => (2, 0),
        "volume" => (3, 0),
        "energy" => (1, 1),
        "toughness" => (-1, 1),
        "load" if case["load"] == "uniform" => (-2, 1),
        "stress" => (-2, 1),
        "force" | "load" => (0, 1),
        other => panic!("give this test the powers of `{other}`"),
    };
    4_f64.powi(length) * 9_f64.powi(force)
}

#[test]
fn every_column_scales_with_the_units() {
    let scratch = Scratch::new();
    let common = json!({"sigma": 0.5, "young": 2, "gc0": 3, "length": 0.5, "nu": 0.2, "points": 64,
                        "stability": true, "events": true, "check_barriers": true});
    let mut checked = HashSet::new();
    for case in [
        json!({"geometry": "penny", "mode": "mixed", "a_ini": 1, "a_max": 4, "da": 0.25, "trust": 0.1}),
        json!({"geometry": "penny", "load": "uniform", "a_ini": 1, "forces": [0.5, 1.6], "a_max": 8}),
        json!({"geometry": "penny", "elasticity": "exact", "refinement": 0, "a_ini": 0.5, "radii": [0.6], "check_barriers": false}),
        json!({"geometry": "straight", "width": 8, "structural_length": 5, "start": 1, "travel": 4, "da": 0.25}),
        json!({"geometry": "contact", "sphere_radius": 4, "max_penetration": 4, "penetration_step": 1}),
    ] {
        let case = over(&common, &case);
        let scale = |(key, value): (&String, &Value)| {
            let setting = settings().into_iter().find(|setting| setting["key"] == *key).unwrap();
            let factor = factor(&setting["dimension"], &case);
            let scaled = |value: &Value| json!(value.as_f64().unwrap() * factor);
            let value = match value {
                _ if factor == 1.0 => value.clone(),
                Value::Array(list) => list.iter().map(scaled).collect(),
                _ => scaled(value),
            };
            (key.clone(), value)
        };
        let scaled: Map<String, Value> = case.as_object().unwrap().iter().map(scale).collect();
        let [plain, scaled] = [case.clone(), scaled.into()].map(|case| {
            scratch.write("case.json", case.to_string());
            scratch.solve("case.json")
        });
        let geometry = case["geometry"].as_str().unwrap();
        for column in declarations()["columns"][geometry].as_array().unwrap() {
            let key = column["key"].as_str().unwrap();
            if !plain.has(key) || column["dimension"] == "seconds" {
                continue;
            } else if column["is_flag"] == true {
                assert_eq!(plain.member(key), scaled.member(key), "{geometry}: {key}");
                checked.insert(format!("{geometry} {key}"));
                continue;
            }
            let finite = |values: Vec<f64>| -> Vec<f64> {
                values.into_iter().filter(|value| value.is_finite()).collect()
            };
            let expected: Vec<f64> = finite(plain.get(key))
                .iter()
                .map(|value| value * factor(&column["dimension"], &case))
                .collect();
            let largest = expected.iter().fold(0.0, |largest, value| value.abs().max(largest));
            // Any wrong power is a factor of 4/3 or more. The solver's residuals and counts vary with the rounding.
            assert!(max_distance(&finite(scaled.get(key)), &expected) <= 0.2 * largest, "{geometry}: {key}");
            if largest > 0.0 || column["dimension"] == "none" {
                checked.insert(format!("{geometry} {key}"));
            }
        }
    }
    for (geometry, columns) in declarations()["columns"].as_object().unwrap() {
        for column in columns.as_array().unwrap().iter().filter(|column| column["dimension"] != "seconds") {
            let name = format!("{geometry} {}", column["key"].as_str().unwrap());
            assert!(checked.contains(&name), "no case has a value of {name}");
        }
    }
}

#[test]
fn the_reference_has_the_table_of_the_declarations() {
    let words = |list: &Value, quote: &str| {
        let words =
            list.as_array().unwrap().iter().map(|word| format!("{quote}{}{quote}", word.as_str().unwrap()));
        words.collect::<Vec<_>>().join(", ")
    };
    let row = |setting: &Value| {
        let text = |key: &str| setting[key].as_str().unwrap_or_default();
        let choices = words(&setting["choices"], "`");
        let meaning = if choices.is_empty() {
            text("meaning").to_owned()
        } else {
            format!("{}: {choices}", text("meaning"))
        };
        let dimension = text("dimension").replace("none", "");
        format!(
            "| `{}` | {meaning} | {dimension} | {} | {} |\n",
            text("key"),
            text("default"),
            words(&setting["geometries"], "")
        )
    };
    let head = "| key | meaning | dimension | default | only for |\n|---|---|---|---|---|\n";
    let table = head.to_owned() + &settings().iter().map(row).collect::<String>() + "\n";
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/reference.md");
    let page = std::fs::read_to_string(path).unwrap();
    let (before, rest) = page.split_once(head).unwrap();
    let expected = format!("{before}{table}{}", rest.split_once("\n\n").unwrap().1);
    if std::env::var_os("VARIFRONT_REWRITE").is_some() {
        return std::fs::write(path, expected).unwrap();
    }
    assert!(
        page == expected,
        "rewrite the table with: VARIFRONT_REWRITE=1 scripts/test --test settings reference"
    );
}
