//! No command destroys a file, and no old output passes for a new one.

mod common;

use std::fs;
use std::os::unix::fs::symlink;
use std::process::Stdio;

use common::{Scratch, data, declarations, map_text, signal, wait_until};
use serde_json::{Value, json};

const CONVERGE: &str = "--points-values 16 --trust-values 0.2 --figure svg";
const PLAN: &str =
    r#"{"case": {"a_ini": 1, "a_max": 2, "da": 1, "points": 32}, "sigmas": [0.3], "fields": 2}"#;

/// A small case that needs the file of this setting, and that file.
fn case_with(key: &str) -> (Value, String) {
    let mut case = json!({"points": 32, "events": true});
    let (more, content) = match key {
        "field" => (json!({"pixel_size": 0.5, "a_ini": 1, "radii": [1.5, 2]}), map_text(1.0)),
        "load" | "shear_load" => {
            (json!({"mode": "shear", "a_ini": 1, "radii": [1.5, 2]}), "0,1\n0.5,0\n".into())
        }
        "radii" => (json!({"a_ini": 1}), "1.5\n2\n".into()),
        "forces" => (json!({"a_ini": 1}), "10\n12\n".into()),
        "drives" => (json!({"geometry": "straight", "width": 8}), "0.5\n1\n".into()),
        "penetrations" => (json!({"geometry": "contact", "sphere_radius": 4}), "0\n1\n0\n".into()),
        "heights" => (
            json!({"geometry": "contact", "sphere_radius": 4, "pixel_size": 2, "penetrations": [0, 1, 0]}),
            map_text(0.05),
        ),
        "petsc_options" => (json!({"a_ini": 1, "radii": [1.5, 2]}), "-tao_max_it 400\n".into()),
        _ => panic!("give this test a file for `{key}`"),
    };
    case.as_object_mut().unwrap().extend(more.as_object().unwrap().clone());
    (case, content)
}

/// Each command, after the one that it needs first, with files that it writes.
const COMMANDS: [(&str, &str, &[&str]); 11] = [
    (
        "",
        "run case.json --out r.npz --figure svg",
        &["r.npz", "r.svg", "r.json", "r.events.csv", "r.partial"],
    ),
    (
        "",
        "run case.json --out r.npz --no-plot -tao_monitor log -tao_view :view -info info",
        &["log", "view", "info.0"],
    ),
    ("", "converge case.json --out . CONVERGE", &["convergence.csv", "histories.csv", "convergence.svg"]),
    ("", "field case.json --out f_f.npz --size 4 --points 8", &["f_f.npz", "f_f.png", "f_F_N8pts.npz"]),
    (
        "",
        "campaign plan.json --out . --figure svg",
        &["runs.log", "campaign.json", "case0.json", "progress.json", "report.html", "avalanches.csv"],
    ),
    ("", "campaign plan.json --dry-run -log_view :log", &["log"]),
    (
        "run case.json --out r.npz --no-plot",
        "run --resume --out r.npz --figure svg -tao_monitor log",
        &["r.svg", "log"],
    ),
    ("run case.json --out r.npz --no-plot", "plot r.npz --out p.svg", &["p.svg"]),
    (
        "run case.json --out r.npz --no-plot",
        "analyze r.npz --out . --figure svg",
        &["avalanches.csv", "toughness.csv", "balance.svg"],
    ),
    (
        "run case.json --out r.npz --no-plot",
        "release-rate r.npz --out g.csv --figure svg",
        &["g.csv", "g.svg"],
    ),
    ("campaign plan.json --out s --figure svg", "status s --export e.npz", &["e.npz"]),
];

#[test]
fn no_command_overwrites_the_file_of_any_setting() {
    let declarations = declarations();
    let settings =
        declarations["settings"].as_array().unwrap().iter().filter(|setting| setting["names_a_file"] == true);
    for key in settings.map(|setting| setting["key"].as_str().unwrap()) {
        let (mut case, content) = case_with(key);
        for (first, line, outputs) in COMMANDS {
            for output in outputs {
                let scratch = Scratch::new();
                scratch.write(output, &content);
                case[key] = json!(output);
                scratch.write("case.json", case.to_string());
                scratch
                    .write("plan.json", json!({"case": case, "fields": 1, "antithetic": false}).to_string());
                if !first.is_empty() {
                    scratch.run(first).exits(0);
                }
                let before = scratch.contents();
                let ran = scratch.run(&line.replace("CONVERGE", CONVERGE));
                assert_eq!(scratch.text(output), content, "`{line}` has replaced the {key} in {output}");
                let is_refused = ran.status == Some(2) && scratch.contents() == before;
                let names_it = ran.text.contains(output) || ran.text.contains("one of a penny crack");
                assert!(ran.status == Some(0) || (is_refused && names_it), "{key} in {output}: {}", ran.text);
            }
        }
    }
}

#[test]
fn case_files_plans_results_and_campaigns_are_inputs_too() {
    let scratch = Scratch::new();
    scratch.write("case.json", r#"{"a_max": 0.5}"#);
    scratch.write("plan.json", PLAN);
    scratch.write("inner.opts", "-tao_max_it 400\n");
    scratch.write("outer.opts", "-options_file inner.opts\n");
    symlink("case.json", scratch.path("link")).unwrap();
    fs::hard_link(scratch.path("case.json"), scratch.path("twin")).unwrap();
    scratch.run("campaign plan.json --out s --figure svg").exits(0);
    scratch.run("run case.json --out r.npz --no-plot").exits(0);
    for line in [
        "run case.json -tao_view :case.json",
        "run case.json -tao_monitor :link",
        "run case.json -tao_monitor :twin",
        "run case.json --petsc-options outer.opts -log_view ascii:inner.opts",
        "validate --petsc-options outer.opts -history inner.opts",
        "status s --export s/runs.log",
        "status s --export s/../s/campaign.json",
        "status s --export plan.json",
        "campaign plan.json --out s -tao_monitor :plan.json",
        "campaign plan.json --out s --dry-run -tao_monitor s/runs.log",
        "release-rate r.npz --out r.npz",
        "release-rate r.npz --out case.json",
    ] {
        scratch.refuses(line, "an input of this command");
    }
    scratch.refuses("run case.json --out r.npz -tao_monitor :r.json", "an output of this command");
    // Without the colon it is a second case file.
    scratch.refuses("run case.json --out r.npz -tao_monitor r.json", "unexpected argument 'r.json'");
    scratch.refuses("campaign plan.json --out s -log_view :s/runs.log", "an output of this command");
    scratch.refuses("status s --export s/statistics.csv", "holds something else");
}

#[test]
fn a_file_that_the_user_did_not_name_is_replaced_only_by_the_command_that_wrote_it() {
    let scratch = Scratch::new();
    scratch.write("plan.json", PLAN);
    scratch.run("run --a-max 0.5 --out res.npz --figure pdf").exits(0);
    scratch.write("photo.png", "a photograph");
    let kept = ["res.pdf", "photo.png"].map(|name| scratch.read(name));
    for _ in 0..2 {
        scratch.run("release-rate res.npz --out res.csv --figure pdf").exits(0).says("wrote res.figure.pdf");
        scratch.run("run --a-max 0.5 --out photo.npz").exits(0).says("the figure is photo.figure.png");
    }
    scratch.run("plot photo.npz").exits(0).says("wrote photo.figure.png");
    assert!(["res.pdf", "photo.png"].map(|name| scratch.read(name)) == kept);

    let converge = format!("converge --a-max 0.002 --da-values 0.001 --out . {CONVERGE}");
    for (name, line) in [
        ("report.html", "campaign plan.json --out . --figure svg"),
        ("toughening.svg", "campaign plan.json --out . --figure svg"),
        ("case0.json", "campaign plan.json --out . --figure svg"),
        ("roughness.csv", "analyze res.npz --out . --figure svg"),
        ("histories.csv", &converge),
        ("checks.csv", "validate --out ."),
        ("res.events.csv", "run --a-max 0.5 --events --no-plot --out res.npz"),
    ] {
        scratch.write(name, "mine\n");
        scratch.refuses(line, &format!("{name} holds something else"));
        fs::remove_file(scratch.path(name)).unwrap();
    }
    for _ in 0..2 {
        scratch.run(&converge).exits(0);
        scratch.run("campaign plan.json --out . --figure svg").exits(0);
    }
}

#[test]
fn a_new_result_leaves_nothing_of_the_old_one_beside_it() {
    let scratch = Scratch::new();
    scratch.run("run --a-max 1 --events --figure svg").exits(0);
    scratch.run("plot result.npz --out result.pdf").exits(0);
    scratch.run("run --a-max 0.5 --no-plot").exits(0);
    assert_eq!(scratch.files(), ["result.json", "result.npz", "result.pdf"]);

    // There is room for the result and its summary, but not for the figure.
    scratch.run("run --a-max 0.5").exits(0);
    scratch.run_with_little_room(60, "run --a-max 0.002 --seed 2").exits(0).says("not all beside it");
    assert_eq!(scratch.files(), ["result.json", "result.npz", "result.pdf"]);
    assert_eq!(scratch.json("result.json")["case"]["seed"], 2);
}

#[test]
fn a_new_analysis_leaves_nothing_of_the_old_one_but_what_the_user_added() {
    let [reused, fresh] = [Scratch::new(), Scratch::new()];
    reused.solve("--geometry straight --width 8 --travel 2");
    reused.run("analyze solved.npz --figure pdf").exits(0);
    for scratch in [&reused, &fresh] {
        fs::create_dir_all(scratch.path("solved.analysis")).unwrap();
        scratch.write("solved.analysis/notes.csv", "mine\n");
        scratch.solve("--a-max 1");
        scratch.run("analyze solved.npz --figure svg").exits(0);
    }
    let names = |scratch: &Scratch| -> Vec<_> {
        scratch.contents().into_keys().map(|path| path.file_name().unwrap().to_owned()).collect()
    };
    assert_eq!(names(&reused), names(&fresh));
}

#[test]
fn an_interrupted_command_leaves_no_temporary_file() {
    let scratch = Scratch::new();
    let line = format!("field --field {} --density 200 --no-plot --out f_f.npz", data("small_f.npz"));
    let is_writing = || scratch.files().iter().any(|name| scratch.size(name) > 1000);
    for number in [libc::SIGINT, libc::SIGTERM, libc::SIGKILL] {
        // A shell makes its background jobs ignore Ctrl-C, and the program would keep to that.
        let mut child =
            scratch.command(&["env", "--default-signal"], &line).stdout(Stdio::null()).spawn().unwrap();
        wait_until(is_writing);
        signal(child.id(), number);
        assert!(!child.wait().unwrap().success());
        // Nothing can act on a kill, so the next command clears up.
        assert_eq!(scratch.files().len(), usize::from(number == libc::SIGKILL));
    }
    scratch.run("field --size 2 --no-plot --out f_f.npz").exits(0);
    assert_eq!(scratch.files(), ["f_f.npz"]);
}

#[test]
fn a_renamed_figure_and_a_file_under_a_default_name_are_the_users() {
    let scratch = Scratch::new();
    let converge = format!("converge --a-max 0.002 --da-values 0.001 --out . {CONVERGE}");
    scratch.run(&converge).exits(0);
    fs::rename(scratch.path("convergence.svg"), scratch.path("kept.svg")).unwrap();
    scratch.run(&converge).exits(0);
    assert!(scratch.path("kept.svg").exists());

    // Such a picture has no metadata, like the figures of versions 0.1 and 0.2.
    let pictures = ["field.png", "photo.png", "spec_f.png"];
    for name in pictures {
        image::RgbImage::new(40, 30).save(scratch.path(name)).unwrap();
    }
    let picture = scratch.read("photo.png");
    scratch.write("front.csv", "1\n".repeat(16));
    for line in
        ["field --size 2", "release-rate front.csv --out photo.csv", "field --size 2 --out spec_f.npz"]
    {
        scratch.run(&format!("{line} --no-plot")).exits(0);
        scratch.run(line).exits(0).says(".figure.png");
    }
    assert!(pictures.iter().all(|name| scratch.read(name) == picture));

    scratch.solve("--a-max 0.5");
    fs::create_dir(scratch.path("solved.analysis")).unwrap();
    for (name, line) in [
        ("rate.csv", "release-rate front.csv"),
        ("result.npz", "run --a-max 0.5"),
        ("solved.analysis/toughness.csv", "analyze solved.npz"),
    ] {
        scratch.write(name, "mine\n");
        scratch.refuses(line, &format!("{name} holds something else"));
    }
    scratch.run("run --a-max 0.5 --no-plot --out solved.npz").exits(0).says("is of an earlier result");
}
