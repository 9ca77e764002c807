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
