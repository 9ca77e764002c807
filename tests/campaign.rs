//! Campaigns, under the real `mpirun`.

mod common;

use std::process::Stdio;

use common::{Scratch, max_distance, signal, wait_until};

fn plan(sigmas: &str, fields: usize) -> String {
    format!(
        r#"{{"case": {{"a_max": 8, "da": 0.25, "points": 128}}, "modes": [{{"mode": "tensile"}}, {{"mode": "shear", "nu": 0.2}}],
            "sigmas": [{sigmas}], "fields": {fields}}}"#
    )
}

/// Runs the plan in one go on one process, and returns its statistics.
fn plain_statistics(scratch: &Scratch) -> String {
    scratch.run("campaign plan.json --out plain --figure svg").exits(0);
    scratch.text("plain/statistics.csv")
}

#[test]
fn the_statistics_are_those_of_single_runs() {
    let scratch = Scratch::new();
    scratch.write(
        "plan.json",
        r#"{"case": {"a_max": 9, "events": true}, "sigmas": [0.5], "fields": 3, "first_seed": 5}"#,
    );
    plain_statistics(&scratch);
    let run =
        |seed, sign| scratch.solve(&format!("--a-max 9 --events --sigma 0.5 --seed {seed} --sign {sign}"));
    let runs = [5, 6, 7].map(|seed| [run(seed, 1), run(seed, -1)]);
    let last = runs.each_ref().map(|pair| pair.each_ref().map(|run| run.get("delta_area").pop().unwrap()));
    let moments = |values: [f64; 3]| {
        let mean = values.iter().sum::<f64>() / 3.0;
        [mean, (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / 2.0).sqrt()]
    };
    let ([mean, spread], [_, deviation]) =
        (moments(last.map(|[a, b]| (a + b) / 2.0)), moments(last.map(|pair| pair[0])));
    let found = ["realizations", "mean_delta_area", "stderr_delta_area", "std_delta_area"]
        .map(|name| scratch.column("plain/statistics.csv", name).pop().unwrap());
    assert!(max_distance(&found, &[6.0, mean, spread / 3_f64.sqrt(), deviation]) < 1e-9);

    let events: Vec<f64> = runs.iter().flatten().flat_map(|run| run.get("event_area")).collect();
    assert_eq!(scratch.column("plain/avalanches.csv", "count").iter().sum::<f64>(), events.len() as f64);
    scratch.run("status plain --export runs.npz").exits(0).says("6 of 6").says("finished");
    assert_eq!(scratch.arrays("runs.npz").get("event_area"), events);
    assert_eq!(
        scratch.arrays("runs.npz").get("delta_area"),
        runs.iter().flatten().flat_map(|run| run.get("delta_area")).collect::<Vec<_>>()
    );
    let report = scratch.text("plain/report.html");
    assert!(report.contains("<svg") && !report.contains("src="));
}

#[test]
fn the_ensemble_agrees_with_an_independent_one() {
    // 120 pairs on other fields, by the overdamped flow: E[ΔS] ± its error, and std[ΔS].
    let reference = [
        (1.93, 1.19, 0.06, 2.0),
        (5.08, 4.83, 0.25, 7.0),
        (10.05, 7.9, 0.6, 16.6),
        (15.03, 5.7, 1.3, 31.5),
        (20.0, -5.5, 1.8, 37.7),
    ];
    let scratch = Scratch::new();
    let radii = reference.map(|row| row.0);
    scratch.write(
        "plan.json",
        format!(r#"{{"case": {{"radii": {radii:?}, "points": 512}}, "sigmas": [0.5], "fields": 120}}"#),
    );
    scratch.mpirun(2, "campaign plan.json --out study --figure svg").exits(0);
    let [means, errors, deviations] = ["mean_delta_area", "stderr_delta_area", "std_delta_area"]
        .map(|name| scratch.column("study/statistics.csv", name));
    for (i, (radius, mean, error, deviation)) in reference.into_iter().enumerate() {
        assert!((means[i] - mean).abs() < 3.0 * errors[i].hypot(error), "at {radius}: {}", means[i]);
        // Two deviations of 120 values each differ by 1/√120 of themselves.
        assert!(
            (deviations[i] / deviation - 1.0).abs() < 3.0 / 120_f64.sqrt(),
            "at {radius}: {}",
            deviations[i]
        );
    }
}

#[test]
fn the_statistics_are_identical_on_any_number_of_ranks() {
    let scratch = Scratch::new();
    scratch.write("plan.json", plan("0.1, 0.5", 6));
    let expected = plain_statistics(&scratch);
    for ranks in 1..=3 {
        scratch
            .mpirun(ranks, &format!("campaign plan.json --out on{ranks} --figure svg"))
            .exits(0)
            .says("48 of 48");
        assert!(scratch.text(&format!("on{ranks}/statistics.csv")) == expected, "{ranks} ranks");
    }
}

#[test]
fn a_killed_rank_loses_nothing_and_a_second_campaign_is_refused() {
    let (scratch, line) = (Scratch::new(), "campaign plan.json --out study --figure svg");
    scratch.write("plan.json", plan("0.1, 0.5", 40));
    // Each rank notes its process id, and then becomes the program.
    let launcher = ["mpirun", "-n", "2", "sh", "-c", "echo $$ >> ranks; exec \"$@\"", "-"];
    let mut mpirun =
        scratch.command(&launcher, line).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap();
    wait_until(|| scratch.size("study/runs.log") > 20_000);
    let ranks: Vec<u32> = scratch.text("ranks").lines().map(|id| id.parse().unwrap()).collect();
    ranks.iter().for_each(|&rank| signal(rank, libc::SIGSTOP));
    scratch.run(line).exits(2).says("another varifront");
    scratch.run("status study").exits(0).says("running on 2 ranks");
    signal(ranks[0], libc::SIGCONT);
    signal(ranks[1], libc::SIGKILL);
    assert!(!mpirun.wait().unwrap().success());

    scratch.run("status study --report --figure svg").exits(0).omits(" 0 remain");
    assert!(scratch.column("study/statistics.csv", "missing")[0] > 0.0);
    scratch.mpirun(3, line).exits(0).omits("of which 0 are").says("320 of 320");
    assert!(scratch.text("study/statistics.csv") == plain_statistics(&scratch));
}

#[test]
fn a_campaign_resumes_after_a_full_disk_and_grows_with_its_plan() {
    let (scratch, line) = (Scratch::new(), "campaign plan.json --out study --figure svg");
    scratch.write("plan.json", plan("0.5", 4));
    scratch.run_with_little_room(12, line).exits(1).says("finished runs are safe");
    scratch.run(line).exits(0).omits("of which 0 are");
    scratch.write("plan.json", plan("0.1, 0.5", 5));
    scratch.run(&format!("{line} -tao_max_it 900")).exits(0).says("40 runs, of which 16 are recorded");
    assert!(scratch.text("study/statistics.csv") == plain_statistics(&scratch));

    let log = scratch.read("study/runs.log");
    for (conflicting, difference) in [
        (plan("0.1, 0.5", 5).replace("0.25", "0.5"), "`da` was 0.25 and is now 0.5"),
        (plan("0.1, 0.5", 5).replace("0.2}", "0.3}"), "`nu` was 0.2 and is now 0.3"),
        (plan("0.5", 5), "`sigmas` had 0.1"),
        (plan("0.1, 0.5", 2), "seeds"),
    ] {
        scratch.write("plan.json", conflicting);
        assert_eq!(scratch.mpirun(2, line).exits(2).text.matches(difference).count(), 1);
    }
    assert!(scratch.read("study/runs.log") == log);
}

#[test]
fn a_failed_run_is_recorded_with_its_command_while_the_others_go_on() {
    let scratch = Scratch::new();
    // The option reaches every rank. A weak disorder gets by with five plain Newton steps; a strong one does not.
    scratch.write("plan.json", r#"{"case": {"a_max": 12, "da": 0.5}, "sigmas": [0.01, 0.55], "fields": 3}"#);
    let line = "campaign plan.json --out study --figure svg -varifront_relax false -tao_bnk_ksp_rtol 1e-3";
    scratch.mpirun(2, &format!("{line} -tao_max_it 5")).exits(1).says("6 runs failed");
    let missing = scratch.column("study/statistics.csv", "missing");
    assert_eq!((missing[missing.len() / 2 - 1], missing[missing.len() - 1]), (0.0, 6.0));
    let failures = scratch.text("study/failures.csv");
    let command = failures.split("varifront ").nth(1).unwrap().split(',').next().unwrap();
    scratch.run(&format!("{command} --no-plot")).exits(1).says("DIVERGED_MAXITS");
    scratch.run(&format!("{line} --retry-failed")).exits(0).says("12 of 12");
    assert!(scratch.column("study/failures.csv", "seed").is_empty());
}

#[test]
fn fronts_are_kept_on_request_and_strengths_averaged() {
    let scratch = Scratch::new();
    scratch.write("plan.json", r#"{"case": {"load": "uniform", "a_ini": 2, "a_max": 6}, "sigmas": [0], "fields": 2, "keep_every": 50}"#);
    plain_statistics(&scratch);
    // Sack's strength, √(π / 4a).
    assert!(
        max_distance(
            &scratch.column("plain/strength.csv", "mean_strength"),
            &[(std::f64::consts::PI / 8.0).sqrt()]
        ) < 1e-7
    );
    assert_eq!(
        scratch.arrays("plain/runs/case0_sigma0_seed2_sign-1.npz").typed::<i64>("front_step")[..2],
        [0, 50]
    );
}

#[test]
fn a_dry_run_counts_and_a_bad_plan_writes_nothing() {
    let scratch = Scratch::new();
    scratch.write("plan.json", plan("0.1, 0.3, 0.5", 500));
    scratch.run("campaign plan.json --out study --dry-run").exits(0).says("6000 runs").says("core-hours");
    for (bad, words) in [
        (plan("0.1, 0.7", 5), "must stay positive"),
        (plan("0.1", 5).replace("fields", "feilds"), "line 2: unknown key `feilds`; did you mean `fields`?"),
        (plan("0.1", 5).replace("a_max", "sigma"), "varies `sigma` itself"),
        (plan("0.1", 1_000_000_000), "over the limit"),
    ] {
        scratch.write("plan.json", bad);
        scratch.run("campaign plan.json --out study").exits(2).says(words);
    }
    assert_eq!(scratch.files(), ["plan.json"]);
}

#[test]
fn one_value_in_a_plan_stands_for_a_list_of_one() {
    let scratch = Scratch::new();
    let lists = r#"{"case": {"radii": [2]}, "modes": [{"mode": "shear"}], "sigmas": [0.3], "fields": 2}"#;
    scratch.write("plan.json", lists);
    let expected = plain_statistics(&scratch);
    for (index, (list, value)) in [
        ("[0.3]", "0.3"),
        ("[2]", "2"),
        (r#"[{"mode": "shear"}]"#, r#"{"mode": "shear"}"#),
        (r#"[{"mode": "shear"}]"#, r#"["shear"]"#),
        (r#"[{"mode": "shear"}]"#, r#""shear""#),
    ]
    .into_iter()
    .enumerate()
    {
        scratch.write("plan.json", lists.replace(list, value));
        scratch.run(&format!("campaign plan.json --out short{index} --figure svg")).exits(0);
        assert!(scratch.text(&format!("short{index}/statistics.csv")) == expected, "{value}");
    }
}

#[test]
fn a_campaign_says_once_how_it_read_each_file() {
    let scratch = Scratch::new();
    scratch.write("radii.txt", "1\n2\n");
    scratch.write(
        "plan.json",
        r#"{"case": {"radii": "radii.txt"}, "modes": [{"nu": 0}, {"nu": 0.2}], "sigmas": [0.3], "fields": 2}"#,
    );
    let ran = scratch.mpirun(2, "campaign plan.json --out study --figure svg").exits(0);
    assert_eq!(ran.text.matches("read radii.txt").count(), 1, "{}", ran.text);
}

#[test]
fn the_warnings_of_the_runs_are_counted_by_kind() {
    let scratch = Scratch::new();
    // BNTR alone skips barriers.
    let case = r#"{"a_ini": 10, "a_max": 20, "da": 2, "points": 256, "check_barriers": true, "trust": 4,
                   "petsc_args": "-varifront_relax false"}"#;
    scratch.write("case.json", case);
    scratch.write(
        "plan.json",
        format!(r#"{{"case": {case}, "sigmas": [0.55], "fields": 5, "antithetic": false}}"#),
    );
    let warnings: Vec<String> = (1..=5)
        .map(|seed| {
            scratch.solve(&format!("case.json --sigma 0.55 --seed {seed}"));
            scratch.json("solved.json")["warnings"].to_string()
        })
        .collect();
    let count =
        |fields: usize, words: &str| warnings[..fields].iter().filter(|said| said.contains(words)).count();
    let [skipping, distorted] = [count(5, "differs from the overdamped flow"), count(3, "too distorted")];
    assert!(skipping > 0 && distorted > 0);
    for ran in [scratch.mpirun(2, "campaign plan.json --out study --figure svg"), scratch.run("status study")]
    {
        ran.exits(0)
            .says(&format!("differ from the overdamped flow, in {skipping} of 5 runs."))
            .says(&format!("first-order theory, in {distorted} of 3 runs that were checked for it."));
    }
    assert_eq!(scratch.column("study/warnings.csv", "runs")[..2], [skipping as f64, distorted as f64]);
    assert!(
        scratch
            .text("study/report.html")
            .contains(&format!("overdamped flow</td><td>{skipping}</td><td>5</td>"))
    );
}
