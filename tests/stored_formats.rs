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

/// The files of `format1/maps`, whose results name the map by a path that is gone.
fn with_maps() -> Scratch {
    let scratch = Scratch::new();
    for entry in std::fs::read_dir(data("format1/maps")).unwrap().map(Result::unwrap) {
        std::fs::copy(entry.path(), scratch.path(entry.file_name().to_str().unwrap())).unwrap();
    }
    scratch
}

#[test]
fn a_stored_run_on_a_map_keeps_its_constant_stiffness_and_its_gc0() {
    let scratch = with_maps();
    let case = "--geometry straight --field map.csv --pixel-size 0.5 --sigma 0.3 --value-range 2,4 --structural-length 3 \
                --start -5 --da 0.25 --points 32 --travel 8";
    let fresh = scratch.solve(&format!("{case} --stiffness constant --gc0 1"));
    let stored = scratch.arrays("straight.npz");
    scratch.write("stored.json", stored.typed::<String>("case").remove(0));
    let repeated = scratch.solve("stored.json --field map.csv");
    assert!(max_distance(&repeated.get("effective_toughness"), &stored.get("effective_toughness")) < 1e-6);
    for name in ["straight.npz", "killed.npz"] {
        for travel in [7, 8] {
            scratch
                .run(&format!("run --resume --out {name} --field map.csv --travel {travel} --no-plot"))
                .exits(0)
                .omits("afresh");
        }
        for key in ["front_position", "effective_toughness"] {
            assert!(max_distance(&scratch.arrays(name).get(key), &fresh.get(key)) < 1e-4, "{name}: {key}");
        }
    }
}

#[test]
fn a_stored_contact_on_heights_opens_and_says_why_it_cannot_be_extended() {
    let scratch = with_maps();
    let stored = scratch.read("contact.npz");
    scratch.run("plot contact.npz --out contact.svg").exits(0).says("edge to be straight");
    scratch.run("analyze contact.npz --figure svg").exits(0).says("on retraction");
    scratch.run("run --resume --out contact.npz --heights map.csv").exits(2).says("cannot be extended");
    assert!(scratch.read("contact.npz") == stored);
}

#[test]
fn a_stored_campaign_keeps_its_pairs_its_points_and_its_stiffness() {
    let scratch = with_maps();
    let plan = scratch.text("plan.json");
    for (sigmas, words) in [("0.1, 0.2", "8 runs, of which 4"), ("0.1, 0.2, 0.3", "12 runs, of which 8")] {
        scratch.write("plan.json", plan.replace("[0.2]", &format!("[{sigmas}]")));
        scratch
            .mpirun(2, "campaign plan.json --out . --figure svg")
            .exits(0)
            .says(words)
            .says("another material");
    }
    assert_eq!(scratch.json("case0.json")["stiffness"], "constant");
    assert_eq!(scratch.json("case0.json")["gc0"], 1.0);
    assert_eq!(scratch.json("case1.json")["points"], 128);
}

#[test]
fn a_stored_run_on_a_map_with_a_trend_keeps_its_sampling() {
    let scratch = with_maps();
    let stored = scratch.arrays("trend.npz").get("dissipated_energy");
    for travel in [2, 3] {
        scratch
            .run(&format!("run --resume --out trend.npz --field trend.csv --travel {travel} --no-plot"))
            .exits(0);
        assert!(scratch.arrays("trend.npz").get("dissipated_energy").starts_with(&stored));
        scratch.run("plot trend.npz --out trend.svg").exits(0).omits("warning");
    }
}
