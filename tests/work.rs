//! The counts of work on one case, which do not depend on the machine. The budgets are half as much again as the
//! solver needs, so that a change that doubles a count fails.

mod common;

use common::Scratch;

#[test]
fn the_solver_stays_within_its_budget() {
    let counts = [
        "evaluations",
        "hessian_products",
        "preconditioner_applications",
        "relaxation_steps",
        "newton_steps",
    ];
    for (flags, budgets) in
        [("", [2600, 960, 9000, 1900, 330]), ("--mode shear --nu 0.2", [3200, 1600, 11_300, 2300, 330])]
    {
        let scratch = Scratch::new();
        let steps = scratch.solve(&format!("--sigma 0.5 --a-max 20 {flags}")).get("force").len() as u64;
        let work = &scratch.json("solved.json")["work"];
        for (count, budget) in counts.into_iter().zip(budgets) {
            let spent = work[count].as_u64().unwrap();
            // BNTR has the last word in each step but the first, so nothing may be less than that.
            assert!((steps - 1..=budget).contains(&spent), "{flags}: {spent} {count}, of {budget}");
        }
    }
}

/// The flow knows nothing of windows, so it is an independent check of them.
#[test]
fn avalanches_run_on_windows_and_end_where_the_flow_does() {
    for flags in [
        "--a-ini 45 --a-max 50 --points 1024",
        "--geometry straight --width 320 --points 1084 --structural-length 20 --travel 8 --da 0.5",
        "--geometry contact --sphere-radius 100 --points 1024 --max-penetration 3 --penetration-step 0.5",
    ] {
        let scratch = Scratch::new();
        let distances = scratch.solve(&format!("--sigma 0.5 --check-barriers {flags}")).get("flow_distance");
        let on_windows = scratch.json("solved.json")["work"]["window_steps"].as_u64().unwrap();
        assert!(on_windows > 100, "{flags}: {on_windows} steps on windows");
        assert!(distances.iter().all(|&distance| distance < 1e-3), "{flags}: {distances:?}");
    }
}

#[test]
fn the_catalogue_of_events_stays_within_its_budget() {
    let [plain, catalogued] = ["", "--events"].map(|flags| {
        let scratch = Scratch::new();
        scratch.solve(&format!("--sigma 0.5 --a-max 20 {flags}"));
        scratch.json("solved.json")["work"]["preconditioner_applications"].as_u64().unwrap()
    });
    assert!(catalogued < 5 * plain, "{catalogued} against {plain}");
}
