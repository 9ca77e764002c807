//! Nothing is lost to a signal, a kill, a full disk or a failed run.

mod common;

use std::process::{Child, Stdio};

use common::{Arrays, Ran, Scratch, map_text, max_distance, signal, wait_until};

const CASE: &str = "--sigma 0.5 --mode shear --nu 0.2 --a-max 40 --stability";

/// Starts the case, and returns once it has saved some steps.
fn start(scratch: &Scratch, flags: &str) -> Child {
    let mut command = scratch.command(&[], &format!("run {CASE} --no-plot --out run.npz {flags}"));
    let child = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    wait_until(|| scratch.size("run.partial") > 300_000);
    child
}

fn assert_same_run(found: &Arrays, expected: &Arrays) {
    assert!(found.completed());
    assert!(max_distance(&found.fronts(), &expected.fronts()) < 1e-4);
    assert!(max_distance(&found.get("delta_area"), &expected.get("delta_area")) < 1e-3);
    assert_eq!(found.typed::<bool>("unstable"), expected.typed::<bool>("unstable"));
}

#[test]
fn a_signal_leaves_a_valid_result_that_resumes_to_the_same_fronts() {
    let whole = Scratch::new().solve(CASE);
    for number in [libc::SIGINT, libc::SIGTERM] {
        let scratch = Scratch::new();
        let child = start(&scratch, "");
        signal(child.id(), number);
        Ran::from(child.wait_with_output().unwrap()).exits(1).says("--resume");
        let part = scratch.arrays("run.npz");
        assert!(
            !part.completed() && part.fronts().len() > 30_000 && whole.fronts().starts_with(&part.fronts())
        );
        scratch.run("run --resume --out run.npz --no-plot").exits(0);
        assert_same_run(&scratch.arrays("run.npz"), &whole);
        assert_eq!(scratch.files(), ["run.json", "run.npz"]);
    }
}

#[test]
fn a_killed_run_resumes_to_the_same_fronts() {
    let scratch = Scratch::new();
    let mut child = start(&scratch, "--keep-every 3");
    signal(child.id(), libc::SIGSTOP);
    scratch.run("run --a-max 1 --out run.npz").exits(2).says("another varifront");
    child.kill().unwrap();
    child.wait().unwrap();
    scratch
        .run(&format!("run {CASE} --resume --out run.npz --seed 2"))
        .exits(2)
        .says("`seed` was 1 and is now 2");
    scratch.run(&format!("run {CASE} --resume --out run.npz --no-plot")).exits(0);
    assert_same_run(&scratch.arrays("run.npz"), &scratch.solve(&format!("{CASE} --keep-every 3")));
}

#[test]
fn a_fresh_run_sets_an_unfinished_one_aside() {
    let scratch = Scratch::new();
    let mut child = start(&scratch, "");
    child.kill().unwrap();
    child.wait().unwrap();
    scratch.run("run --a-max 1 --no-plot --out run.npz").exits(0).says("--resume --out run.abandoned.npz");
    scratch.run("run --resume --no-plot --out run.abandoned.npz").exits(0);
    assert_same_run(&scratch.arrays("run.abandoned.npz"), &scratch.solve(CASE));
}

#[test]
fn a_run_that_filled_the_disk_resumes_to_the_same_fronts() {
    let scratch = Scratch::new();
    let line = format!("run {CASE} --no-plot --out run.npz");
    scratch.run_with_little_room(1000, &line).exits(1).says("cannot write").says("--resume");
    scratch.run(&format!("{line} --resume")).exits(0).omits("afresh");
    assert_same_run(&scratch.arrays("run.npz"), &scratch.solve(CASE));
}

#[test]
fn a_finished_run_extends_to_a_larger_radius() {
    let scratch = Scratch::new();
    for keep in [0, 1, 7] {
        let flags = format!("--sigma 0.5 --points 256 --stability --events --keep-every {keep}");
        let whole = scratch.solve(&format!("{flags} --a-max 12"));
        scratch.solve(&format!("{flags} --a-max 8"));
        let extended = scratch.solve("--resume --a-max 12");
        assert_same_run(&extended, &whole);
        assert!(max_distance(&extended.get("event_critical_load"), &whole.get("event_critical_load")) < 1e-4);
    }
    scratch.run("run --resume --out solved.npz --a-max 5").exits(2).says("already past");
}

#[test]
fn a_failed_run_leaves_an_earlier_result_as_it_is() {
    let scratch = Scratch::new();
    scratch.run("run --a-max 2").exits(0);
    let earlier = ["result.npz", "result.png", "result.json"].map(|name| scratch.read(name));
    scratch.run("run --a-max 3 --seed 2 -tao_max_it 0").exits(1).says("result.stopped.npz");
    scratch.run("run --sigma 9").exits(2);
    scratch.run_with_little_room(20, "run --a-max 3").exits(1);
    assert!(["result.npz", "result.png", "result.json"].map(|name| scratch.read(name)) == earlier);
    assert!(!scratch.arrays("result.stopped.npz").completed());
}

/// The summary of `solved.npz` without its time.
fn summary(scratch: &Scratch) -> serde_json::Value {
    let mut summary = scratch.json("solved.json");
    summary["seconds"].take();
    summary
}

#[test]
fn a_run_that_is_stopped_and_resumed_has_the_summary_and_the_warnings_of_one_that_is_not() {
    let scratch = Scratch::new();
    scratch.write("map.csv", map_text(1.0));
    scratch.write("heights.csv", map_text(0.05));
    scratch.write("load.csv", "0,1\n0.5,0\n");
    scratch
        .write("drives.txt", (0..60).map(|i| format!("{}\n", f64::from(i % 40) * 0.1)).collect::<String>());
    for (flags, warning) in [
        (
            "--field rings:3 --sigma 0.5 --seed 2 --load load.csv --a-ini 1 --a-max 6 --events",
            "--seed has no effect",
        ),
        ("--sigma 0.55 --mode shear --nu 0.3 --length 0.3 --a-max 3 --points 64 --check-barriers", "too few"),
        (
            "--field map.csv --pixel-size 0.05 --a-ini 0.1 --a-max 0.4 --da 0.005 --seed 2",
            "--seed has no effect",
        ),
        (
            "--geometry straight --sigma 0.55 --width 16 --structural-length 1 --drives drives.txt --healing",
            "the mean G",
        ),
        (
            "--geometry contact --heights heights.csv --pixel-size 3 --sphere-radius 4 --nu 0.1 --seed 1",
            "--seed has no",
        ),
        ("--geometry contact --field map.csv --pixel-size 3 --stability --young 20", "may not suit it"),
    ] {
        let whole = scratch.solve(flags);
        let expected = summary(&scratch);
        assert!(expected["warnings"].to_string().contains(warning), "{}", expected["warnings"]);
        std::fs::remove_file(scratch.path("solved.npz")).unwrap();
        scratch.run_with_little_room(20, &format!("run --no-plot --out solved.npz {flags}")).exits(1);
        // First from the journal, then from the finished result.
        for _ in 0..2 {
            assert_eq!(scratch.solve("--resume").fronts(), whole.fronts(), "{flags}");
            assert_eq!(summary(&scratch), expected, "{flags}");
        }
    }
}

#[test]
fn an_extended_exact_run_still_counts_the_steps_that_were_held_back() {
    let scratch = Scratch::new();
    let flags = "--elasticity exact --refinement 0 --sigma 0.57 --a-ini 1 --da 1 --points 128";
    let held_back = |result: Arrays| {
        let count = result.typed::<bool>("slope_limited").iter().filter(|is_held| **is_held).count();
        assert!(
            summary(&scratch)["warnings"]
                .to_string()
                .contains(&format!("on {count} steps the front was about"))
        );
        count
    };
    let expected = held_back(scratch.solve(&format!("{flags} --a-max 5")));
    assert!(held_back(scratch.solve(&format!("{flags} --a-max 4"))) > 0);
    assert_eq!(held_back(scratch.solve("--resume --a-max 5")), expected);
}

#[test]
fn an_input_whose_numbers_have_changed_is_refused_and_one_that_has_moved_is_found() {
    let [scratch, moved] = [Scratch::new(), Scratch::new()];
    std::fs::create_dir(scratch.path("maps")).unwrap();
    let map = map_text(1.0);
    scratch.write("maps/map.csv", &map);
    scratch.write("load.csv", "0,1\n0.5,0\n");
    let flags = "--field maps/map.csv --pixel-size 0.5 --gc0 1.5 --load load.csv --a-ini 1 --da 0.5";
    let whole = scratch.solve(&format!("{flags} --a-max 3"));
    scratch.solve(&format!("{flags} --a-max 2"));

    let resume = "run --resume --out solved.npz --a-max 3";
    scratch.write("load.csv", "0,2\n0.5,0\n");
    scratch.refuses(resume, "load.csv have changed");
    scratch.refuses("release-rate solved.npz", "has changed since the run");
    scratch.run("release-rate solved.npz --load load.csv --no-plot").exits(0);
    scratch.run("plot solved.npz --out figure.svg").exits(0).says("has changed since the run");
    scratch.write("load.csv", "# The same numbers\r\n0.0, 1.0\r\n0.5, 0.0\r\n");
    // The crack has not reached this corner of the map.
    scratch.write("maps/map.csv", map.replacen("1.7,", "1.6,", 1));
    scratch.refuses(resume, "map.csv have changed");
    scratch.write("maps/map.csv", &map);

    for name in ["maps", "load.csv", "solved.npz"] {
        std::fs::rename(scratch.path(name), moved.path(name)).unwrap();
    }
    moved.run("release-rate solved.npz --no-plot").exits(0);
    assert!(max_distance(&moved.solve("--resume --a-max 3").fronts(), &whole.fronts()) < 1e-6);
}

#[test]
fn a_list_must_begin_with_the_stored_steps() {
    let scratch = Scratch::new();
    for (flags, key) in
        [("--a-ini 0.5", "radii"), ("--a-ini 0.1", "forces"), ("--geometry straight --width 8", "drives")]
    {
        scratch.write("list.txt", "1\n2\n3\n");
        scratch.solve(&format!("{flags} --{key} list.txt"));
        for list in ["4\n5\n", "1\n3\n4\n", "1\n2.5\n3\n4\n"] {
            scratch.write("list.txt", list);
            scratch.refuses(
                &format!("run --resume --out solved.npz --{key} list.txt"),
                "begin it with the stored steps",
            );
        }
        scratch.write("list.txt", "1\n2\n3\n4\n");
        assert_eq!(scratch.solve(&format!("--resume --{key} list.txt")).get("area").len(), 4);
    }
}

#[test]
fn a_run_that_ended_under_a_small_force_goes_on_to_a_larger_one() {
    let scratch = Scratch::new();
    for flags in ["--load disc:2", "--load gaussian:1", "--a-ini 5"] {
        let whole = scratch.solve(&format!("{flags} --points 128 --max-force 80"));
        scratch.solve(&format!("{flags} --points 128 --max-force 0.5"));
        let extended = scratch.solve("--resume --max-force 80");
        assert!((extended.get("force").pop().unwrap() - 80.0).abs() < 1e-9, "{flags}");
        assert!(max_distance(&extended.get("final_front"), &whole.get("final_front")) < 1e-4, "{flags}");
    }
}

#[test]
fn an_extension_that_is_killed_remembers_its_new_end() {
    let scratch = Scratch::new();
    scratch.run_with_little_room(20, "run --a-max 3 --no-plot --out solved.npz").exits(1);
    scratch.run_with_little_room(40, "run --resume --a-max 5 --no-plot --out solved.npz").exits(1);
    assert_eq!(scratch.solve("--resume").get("reference_position").pop(), Some(5.0));
}

#[test]
fn the_run_to_resume_is_known_by_the_content_of_the_files_and_not_by_their_times() {
    let scratch = Scratch::new();
    let touch = |name: &str| {
        let later = std::time::SystemTime::now() + std::time::Duration::from_secs(60);
        std::fs::File::open(scratch.path(name)).unwrap().set_modified(later).unwrap();
    };
    let stop = || scratch.run("run --a-max 2 --seed 2 --no-plot --out solved.npz -tao_max_it 0").exits(1);
    scratch.solve("--a-max 1");
    stop();
    touch("solved.npz");
    scratch.solve("--resume -tao_max_it 50");
    assert_eq!(scratch.json("solved.json")["case"]["seed"], 2);
    assert_eq!(scratch.files(), ["solved.json", "solved.npz"]);

    stop();
    scratch.solve("--a-max 1 --seed 3");
    touch("solved.stopped.npz");
    scratch.solve("--resume --a-max 2");
    assert_eq!(scratch.json("solved.json")["case"]["seed"], 3);
    assert!(scratch.path("solved.stopped.npz").exists());
}

#[test]
fn a_loading_that_would_not_have_given_the_stored_steps_is_refused_or_warned_of() {
    let scratch = Scratch::new();
    let resume = "run --resume --no-plot --out solved.npz";
    scratch.run("run --no-plot --out solved.npz --load uniform --a-ini 0.5 --sigma 0.55 --seed 11 --points 128 --a-max 10");
    scratch.refuses(&format!("{resume} --a-max 1"), "counts it as run away");

    scratch.write("list.txt", "0.001\n3\n");
    scratch.solve("--a-max 2");
    scratch.refuses(&format!("{resume} --radii list.txt"), "begin it with the stored steps");
    scratch.solve("--radii list.txt");
    scratch.run(&format!("{resume} --a-max 4")).exits(0).says("steps that the stored run passed over");
}

#[test]
fn an_edited_load_is_found_when_the_other_load_is_given() {
    let scratch = Scratch::new();
    for (key, other) in [("load", "shear-load"), ("shear-load", "load")] {
        scratch.write("load.csv", "0,1\n0.5,0\n");
        scratch.solve(&format!("--mode mixed --{key} load.csv --{other} point --a-ini 1.5 --a-max 2"));
        let line = format!("release-rate solved.npz --no-plot --{other} point");
        scratch.run(&line).exits(0);
        scratch.write("load.csv", "0,2\n0.5,0\n");
        scratch.refuses(&line, "has changed since the run");
    }
}
