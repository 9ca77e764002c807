//! What a release stored opens in every later one. `tests/data/format1` holds files of format version 1: never
//! regenerate them.

mod common;

use common::{Scratch, data, max_distance};

const CASE: &str =
    "--mode shear --nu 0.2 --sigma 0.5 --seed 7 --a-ini 1 --da 0.5 --points 64 --stability --events";

fn copy(scratch: &Scratch, names: &[&str]) {
    names
        .iter()
        .for_each(|name| scratch.write(name, std::fs::read(data(&format!("format1/{name}"))).unwrap()));
}

#[test]
fn a_stored_result_and_a_stored_journal_extend_on_the_same_material() {
    let scratch = Scratch::new();
    copy(&scratch, &["result.npz", "killed.partial"]);
    scratch.run("analyze result.npz --figure svg").exits(0);
    let fresh = scratch.solve(&format!("{CASE} --a-max 8"));
    for name in ["result.npz", "killed.npz"] {
        scratch.run(&format!("run --resume --out {name} --a-max 8 --no-plot")).exits(0).omits("afresh");
        assert!(max_distance(&scratch.arrays(name).fronts(), &fresh.fronts()) < 1e-4);
        assert!(max_distance(&scratch.arrays(name).get("event_area"), &fresh.get("event_area")) < 1e-3);
    }
}

#[test]
fn a_stored_campaign_extends() {
    let scratch = Scratch::new();
    copy(&scratch, &["campaign.json", "runs.log"]);
    scratch.write(
        "plan.json",
        r#"{"case": {"a_ini": 1, "a_max": 3, "da": 1, "points": 64}, "sigmas": [0.5], "fields": 3}"#,
    );
    scratch.run("campaign plan.json --out . --figure svg").exits(0).says("6 runs, of which 4 are recorded");
    scratch.run("campaign plan.json --out fresh --figure svg").exits(0);
    let [extended, fresh] =
        ["statistics.csv", "fresh/statistics.csv"].map(|name| scratch.column(name, "mean_delta_area"));
    assert!(max_distance(&extended, &fresh) < 1e-4);
}
