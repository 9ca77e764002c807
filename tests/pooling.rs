//! Campaigns of straight fronts and of contacts, against their own runs taken one at a time.

mod common;

use std::f64::consts::PI;

use common::{Scratch, max_distance};

const STRAIGHT: &str = r#"{"case": {"geometry": "straight", "width": 32, "structural_length": 20, "travel": 20,
    "da": 0.5, "gc0": 3, "events": true}, "sigmas": [0, 0.35, 0.5], "fields": 2}"#;
const CONTACT: &str = r#"{"case": {"geometry": "contact", "sphere_radius": 20, "max_penetration": 3,
    "penetration_step": 0.1, "gc0": 2}, "sigmas": [0, 0.4], "fields": 2, "keep_every": KEEP}"#;

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

#[test]
fn straight_fronts_pool_their_toughness_and_avalanches_past_the_transient_on_any_number_of_ranks() {
    let scratch = Scratch::new();
    scratch.write("plan.json", STRAIGHT);
    scratch.run("campaign plan.json --dry-run").exits(0).says("12 runs");
    scratch.run("campaign plan.json --out one --figure svg").exits(0).omits("left out");
    // In one run the mean G strays by over a quarter from Gc0, and that is all that any warns of.
    assert_eq!(scratch.column("one/warnings.csv", "runs"), [1.0]);
    assert!(scratch.text("one/warnings.csv").contains("a constant stiffness"));
    scratch.mpirun(3, "campaign plan.json --out three --figure svg").exits(0);
    for table in ["statistics", "exponents", "avalanches", "extents"] {
        assert_eq!(scratch.text(&format!("one/{table}.csv")), scratch.text(&format!("three/{table}.csv")));
    }

    let mut events = 0;
    let fields = [1, 2].map(|seed| {
        let runs = [1, -1]
            .map(|sign| scratch.solve(&format!("one/case0.json --sigma 0.5 --seed {seed} --sign {sign}")));
        let transients = runs.iter().map(|run| {
            let foremost = run.get("foremost_position")[0];
            run.get("rearmost_position").iter().position(|&rearmost| rearmost > foremost).unwrap()
        });
        let first = transients.max().unwrap();
        events += runs
            .iter()
            .flat_map(|run| run.typed::<i64>("event_step"))
            .filter(|&step| step > first as i64)
            .count();
        mean(&runs.map(|run| {
            mean(&run.get("effective_toughness")[first..].windows(2).map(mean).collect::<Vec<_>>())
        }))
    });
    let toughness = scratch.column("one/statistics.csv", "mean_effective_toughness");
    let error = scratch.column("one/statistics.csv", "stderr_effective_toughness")[2];
    let expected = [3.0, mean(&fields), (fields[0] - fields[1]).abs() / 2.0];
    assert!(max_distance(&[toughness[0], toughness[2], error], &expected) < 1e-7);

    let [sigmas, counts] = ["sigma", "count"].map(|column| scratch.column("one/avalanches.csv", column));
    let pooled: f64 =
        sigmas.iter().zip(counts).filter(|(sigma, _)| **sigma == 0.5).map(|(_, count)| count).sum();
    assert_eq!(pooled, events as f64);
    let exponent = ((toughness[2] - 3.0) / (toughness[1] - 3.0)).ln() / (0.5_f64 / 0.35).ln();
    assert!(max_distance(&scratch.column("one/exponents.csv", "value"), &[exponent]) < 1e-9);

    scratch.run("status three --export runs.npz").exits(0);
    let export = scratch.arrays("runs.npz");
    assert_eq!(export.shape("drive"), [1, 41]);
    assert_eq!(
        export.get("effective_toughness")[11 * 41..],
        scratch.arrays("solved.npz").get("effective_toughness")
    );
    assert!(export.has("event_extent") && !export.has("delta_area"));
}

#[test]
fn a_transient_that_does_not_end_is_left_out_and_named() {
    let scratch = Scratch::new();
    scratch.write("plan.json", STRAIGHT.replace("\"travel\": 20", "\"travel\": 2"));
    scratch.run("campaign plan.json --out study --figure svg").exits(0).says("raise `travel`");
    assert_eq!(scratch.column("study/statistics.csv", "missing"), [0.0, 4.0, 4.0]);
    assert!(scratch.text("study/report.html").contains("left out"));
}

#[test]
fn contacts_pool_their_pull_off_force_and_hysteresis_and_a_lost_one_is_complete() {
    let scratch = Scratch::new();
    scratch.write("plan.json", CONTACT.replace("KEEP", "0"));
    scratch.write("kept.json", CONTACT.replace("KEEP", "50"));
    scratch.run("campaign plan.json --dry-run").exits(0).says("8 runs");
    scratch.run("campaign plan.json --out one --figure svg").exits(0).says("8 of 8");
    scratch.mpirun(2, "campaign kept.json --out two --figure svg").exits(0);
    for table in ["statistics", "forces"] {
        assert_eq!(scratch.text(&format!("one/{table}.csv")), scratch.text(&format!("two/{table}.csv")));
    }

    let runs = ["1_sign+1", "1_sign-1", "2_sign+1", "2_sign-1"]
        .map(|name| scratch.arrays(&format!("two/runs/case0_sigma0.4_seed{name}.npz")));
    let [pull_off, hysteresis] = ["pull_off_force", "hysteresis"].map(|key| {
        let pooled = scratch.column("one/statistics.csv", &format!("mean_{key}"));
        assert!((pooled[1] / mean(&runs.each_ref().map(|run| run.get(key)[0])) - 1.0).abs() < 1e-12, "{key}");
        pooled
    });
    assert!(
        (pull_off[0] / (-1.5 * PI * 2.0 * 20.0) - 1.0).abs() < 1e-3
            && hysteresis[0].abs() < 1e-4 * hysteresis[1]
    );

    scratch.run("status one --export runs.npz").exits(0);
    let export = scratch.arrays("runs.npz");
    let planned = export.shape("force")[1] as usize;
    let last = runs[3].get("force");
    let exported = &export.get("force")[7 * planned..];
    assert!(exported[..last.len()] == last && exported[last.len()].is_nan());
    assert_eq!(export.get("last_penetration")[7], runs[3].get("last_penetration")[0]);
}

#[test]
fn a_contact_that_is_never_pulled_has_no_pull_off_force() {
    let scratch = Scratch::new();
    let case = r#"{"geometry": "contact", "sphere_radius": 20, "penetrations": [0, 1, 2]}"#;
    scratch.write("plan.json", format!(r#"{{"case": {case}, "sigmas": 0.2, "fields": 1}}"#));
    scratch.run("campaign plan.json --out study --figure svg").exits(0).says("unload further");
    assert!(scratch.column("study/statistics.csv", "mean_pull_off_force")[0].is_nan());
}

#[test]
fn a_plan_that_mixes_geometries_or_sets_what_has_no_effect_is_refused() {
    let scratch = Scratch::new();
    for (keys, words) in [
        (r#""modes": [{}, {"geometry": "straight"}]"#, "mixes the geometries `penny` and `straight`"),
        (r#""case": {"geometry": "straight"}, "small_sigma": 0.3"#, "`small_sigma` has no effect"),
    ] {
        scratch.write("plan.json", format!(r#"{{{keys}, "sigmas": 0.2, "fields": 1}}"#));
        scratch.run("campaign plan.json --out study").exits(2).says(words);
    }
    assert_eq!(scratch.files(), ["plan.json"]);
}
