//! Whatever a release ran rightly keeps running. `tests/data/format1/0.1.0` and `0.2.0` hold what those releases
//! stored, with the files that they read: never regenerate them.

mod common;
#[path = "common/files.rs"]
mod files;

use std::fs;
use std::path::Path;

use common::{Scratch, data, max_distance};
use files::{SHAPE, npy, npz};

const FIRST: &[&str] = &["0.1.0"];
const SECOND: &[&str] = &["0.2.0"];
const BOTH: &[&str] = &["0.1.0", "0.2.0"];

/// A run that some releases stored.
struct Stored {
    releases: &'static [&'static str],
    /// The name of its file, without the ending.
    name: &'static str,
    /// The settings that repeat it today, but for the next two.
    settings: &'static str,
    /// The file that it read, whose stored path is gone, and which lies beside it.
    moved: &'static str,
    /// An end of the loading that is past the stored steps.
    end: &'static str,
}

const fn stored(
    releases: &'static [&'static str],
    name: &'static str,
    settings: &'static str,
    moved: &'static str,
    end: &'static str,
) -> Stored {
    Stored { releases, name, settings, moved, end }
}

#[rustfmt::skip]
const PENNY_RESULTS: &[Stored] = &[
    stored(BOTH, "random", "--points 32 --a-ini 1 --da 1 --mode mixed --nu 0.2 --seed 3 --events --stability", "", "--a-max 4"),
    stored(FIRST, "lattice", "--points 32 --a-ini 1 --field inclusions:1,0.2 --sigma 0.2", "", "--radii more_radii.txt"),
    stored(FIRST, "npy", "--points 32 --a-ini 1 --da 1 --pixel-size 1 --array Gc", "--field map.npy", "--a-max 3"),
    stored(SECOND, "npy", "--points 32 --a-ini 1 --da 1 --pixel-size 1", "--field map.npy", "--a-max 3"),
    stored(FIRST, "csv", "--points 32 --a-ini 1 --da 1", "--field points.csv", "--a-max 3"),
    stored(BOTH, "png", "--points 32 --a-ini 1 --da 1 --pixel-size 1 --value-range 2,3", "--field map.png", "--a-max 3"),
    stored(BOTH, "npz", "--points 32 --a-ini 1 --da 1 --pixel-size 1 --array Gc", "--field maps.npz", "--a-max 3"),
    stored(FIRST, "paper", "--points 32 --a-ini 1 --da 1 --sigma 0.3", "--field small_f.npz", "--a-max 3"),
    stored(BOTH, "rays", "--a-ini 1 --da 1 --sigma 0.3", "--field small_F_N256pts.npz", "--a-max 3"),
    stored(BOTH, "table", "--points 32 --a-ini 1", "--load table.csv", "--forces more_forces.txt"),
    stored(BOTH, "strength", "--points 32 --a-ini 2 --load uniform --sigma 0.2", "", "--forces more_stresses.txt"),
    stored(SECOND, "exact", "--points 32 --a-ini 1 --da 1 --elasticity exact --sigma 0.2", "", "--a-max 3"),
];

/// Version 0.2.0 had only the constant stiffness.
const STRAIGHT: &str = "--geometry straight --points 32 --structural-length 2 --stiffness constant";

#[rustfmt::skip]
const STRAIGHT_RESULTS: &[Stored] = &[
    stored(SECOND, "straight", "--da 1 --width 16 --events --stability", "", "--travel 4"),
    stored(SECOND, "straight_lattice", "--width 8 --field inclusions:1,0.2 --sigma 0.2 --healing", "", "--drives more_drives.txt"),
    stored(SECOND, "straight_csv", "--da 1 --start -3", "--field points.csv", "--travel 4"),
];

const CONTACT: &str = "--geometry contact --points 32 --sphere-radius 2";

#[rustfmt::skip]
const CONTACT_RESULTS: &[Stored] = &[
    stored(SECOND, "contact", "--sigma 0.2 --events --stability", "", "--penetrations more_drives.txt"),
    stored(SECOND, "contact_npy", "--pixel-size 1", "--field map.npy", "--penetrations more_drives.txt"),
    stored(SECOND, "contact_paper", "--sigma 0.2", "--field small_f.npz", "--penetrations more_drives.txt"),
];

/// Each after the settings of its geometry.
#[rustfmt::skip]
const JOURNALS: &[(&str, Stored)] = &[
    ("", stored(FIRST, "killed_penny", "--points 32 --a-ini 1 --da 0.125 --pixel-size 1 --array Gc", "--field map.npy", "--a-max 4")),
    ("", stored(SECOND, "killed_penny", "--points 32 --a-ini 1 --da 0.125", "--load table.csv", "--a-max 4")),
    (STRAIGHT, stored(SECOND, "killed_straight", "--da 0.125 --width 16", "", "--travel 3")),
    (CONTACT, stored(SECOND, "killed_contact", "--sigma 0.2 --penetration-step 0.25", "", "--max-penetration 2")),
];

/// The releases, the folder, its number of runs at σ = 0.2, and a column of its statistics.
const CAMPAIGNS: &[(&[&str], &str, usize, &str)] = &[
    (BOTH, "penny_campaign", 4, "mean_delta_area"),
    (FIRST, "map_campaign", 2, "mean_delta_area"),
    (SECOND, "straight_campaign", 2, "mean_effective_toughness"),
    (SECOND, "contact_campaign", 4, "mean_pull_off_force"),
];

fn copy_folder(from: &Path, to: &Path) {
    fs::create_dir_all(to).unwrap();
    for entry in fs::read_dir(from).unwrap().map(Result::unwrap) {
        if entry.path().is_dir() {
            copy_folder(&entry.path(), &to.join(entry.file_name()));
        } else {
            fs::copy(entry.path(), to.join(entry.file_name())).unwrap();
        }
    }
}

/// The files of a release, and the paper's two beside them. `name` tells which test has failed, if one does.
fn files_of(release: &str, name: &str) -> Scratch {
    println!("{name} of {release}");
    let scratch = Scratch::new();
    copy_folder(Path::new(&data(&format!("format1/{release}"))), &scratch.path(""));
    for name in ["small_f.npz", "small_F_N256pts.npz"] {
        scratch.write(name, fs::read(data(name)).unwrap());
    }
    scratch
}

/// Resumes the run, and compares it with a fresh one. Returns its fronts.
fn resume(scratch: &Scratch, geometry: &str, run: &Stored) -> Vec<f64> {
    let Stored { name, settings, moved, end, .. } = run;
    // A strength test stops early, as its crack runs away.
    let status = i32::from(*name == "strength");
    scratch.run(&format!("run --resume --no-plot --out {name}.npz {end}")).exits(status).omits("afresh");
    scratch.run(&format!("run --no-plot --out fresh.npz {geometry} {settings} {moved} {end}")).exits(status);
    let [resumed, fresh] = [name, "fresh"].map(|name| scratch.arrays(&format!("{name}.npz")));
    let distance = max_distance(&resumed.fronts(), &fresh.fronts());
    assert!(distance < 1e-4, "the fronts differ by {distance}");
    if settings.contains("--events") {
        assert!(max_distance(&resumed.get("event_area"), &fresh.get("event_area")) < 1e-3);
        assert!(max_distance(&resumed.get("lowest_eigenvalue"), &fresh.get("lowest_eigenvalue")) < 1e-3);
    }
    resumed.fronts()
}

fn plot_and_analyze(scratch: &Scratch, name: &str) {
    scratch
        .run(&format!("plot {name}.npz --out drawn.svg"))
        .exits(0)
        .omits("differs")
        .omits("changed")
        .omits("not found");
    scratch.run(&format!("analyze {name}.npz --figure svg")).exits(0);
}

fn check_results(geometry: &str, results: &[Stored]) {
    for run in results {
        for release in run.releases {
            let scratch = files_of(release, run.name);
            let name = run.name;
            let before = scratch.arrays(&format!("{name}.npz")).fronts();
            plot_and_analyze(&scratch, name);
            let after = resume(&scratch, geometry, run);
            assert!(after.len() > before.len() && after.starts_with(&before));
        }
    }
}

#[test]
fn stored_penny_cracks_plot_analyze_and_extend() {
    check_results("", PENNY_RESULTS);
}

#[test]
fn stored_straight_fronts_plot_analyze_and_extend() {
    check_results(STRAIGHT, STRAIGHT_RESULTS);
}

#[test]
fn stored_contacts_plot_analyze_and_extend() {
    check_results(CONTACT, CONTACT_RESULTS);
}

#[test]
fn stored_journals_resume() {
    for (geometry, run) in JOURNALS {
        for release in run.releases {
            resume(&files_of(release, run.name), geometry, run);
        }
    }
}

#[test]
fn stored_campaigns_report_and_extend() {
    for &(releases, name, runs, column) in CAMPAIGNS {
        for release in releases {
            let scratch = files_of(release, name);
            scratch
                .run(&format!("status {name}"))
                .exits(0)
                .says(&format!("{runs} of {runs} runs are complete"));
            scratch.run(&format!("status {name} --report --figure svg")).exits(0);
            assert!(scratch.size(&format!("{name}/report.html")) > 0);

            let mut plan = scratch.json(&format!("{name}.json"));
            plan["sigmas"] = serde_json::json!([0.2, 0.1]);
            scratch.write("plan.json", plan.to_string());
            scratch
                .run(&format!("campaign plan.json --out {name} --figure svg"))
                .exits(0)
                .says(&format!("{} runs, of which {runs} are recorded", 2 * runs));

            // These were the defaults then.
            plan["antithetic"] = true.into();
            if plan["case"]["geometry"] == "straight" {
                plan["case"]["stiffness"] = "constant".into();
            }
            scratch.write("plan.json", plan.to_string());
            scratch.run("campaign plan.json --out fresh --figure svg").exits(0);
            let [extended, fresh] =
                [name, "fresh"].map(|folder| scratch.column(&format!("{folder}/statistics.csv"), column));
            assert!(max_distance(&extended, &fresh) < 1e-4);
        }
    }
}

/// A map with no symmetry, whose values are also grey levels.
fn rough(i: usize, j: usize) -> f64 {
    (61 + 4 * ((7 * i * i + 13 * j * j + 5 * i * j + 3 * i) % 41)) as f64
}

/// The rows of that map, each after its label.
fn rows(label: fn(usize) -> String) -> String {
    let row = |i| (0..SHAPE[1]).map(|j| rough(i, j).to_string()).collect::<Vec<_>>().join(",");
    (0..SHAPE[0]).map(|i| format!("{}{}\n", label(i), row(i))).collect()
}

fn matrix() -> String {
    rows(|_| String::new())
}

fn header(name: fn(usize) -> String) -> String {
    (0..SHAPE[1]).map(name).collect::<Vec<_>>().join(",") + "\n"
}

/// Its z, x and Gc, for pixels of side 1/2.
fn points() -> String {
    let row = |i: usize, j: usize| format!("{},{},{}\n", i as f64 / 2.0, j as f64 / 2.0, rough(i, j));
    (0..SHAPE[0] * SHAPE[1]).map(|n| row(n / SHAPE[1], n % SHAPE[1])).collect()
}

/// Its grey levels as they are seen, each repeated for so many channels.
fn greys(channels: usize) -> Vec<u8> {
    let grey = |n: usize| rough(n % SHAPE[0], SHAPE[1] - 1 - n / SHAPE[0]) as u8;
    (0..SHAPE[0] * SHAPE[1]).flat_map(|n| vec![grey(n); channels]).collect()
}

const SHORT_RUN: &str = "--field map --sigma 0.1 --gc0 1 --a-ini 1 --a-max 2 --da 1 --points 16";
const PIXEL: &str = "--pixel-size 0.5";

/// Each file, with its flags, gives the fronts of the plain array and says its words.
fn check_maps(maps: impl IntoIterator<Item = (Vec<u8>, String, &'static str)>) {
    let scratch = Scratch::new();
    scratch.write("map", npy("<f8", false, rough));
    let expected = scratch.solve(&format!("{SHORT_RUN} {PIXEL}")).fronts();
    for (index, (content, flags, words)) in maps.into_iter().enumerate() {
        println!("map {index}");
        scratch.write("map", content);
        scratch.run(&format!("run --no-plot --out read.npz {SHORT_RUN} {flags}")).exits(0).says(words);
        assert!(max_distance(&scratch.arrays("read.npz").fronts(), &expected) < 1e-6);
    }
}

#[test]
fn a_needless_array_draws_a_warning() {
    use image::ExtendedColorType::{L8, Rgb8};
    use tiff::encoder::{Compression, colortype};
    let maps = [
        (npy("<f8", false, rough), PIXEL),
        (matrix().into(), PIXEL),
        (format!("# toughness\n{}", matrix()).into(), PIXEL),
        (points().into(), ""),
        (format!("z,x,toughness\n{}", points()).into(), ""),
        (files::png(&greys(1), L8), PIXEL),
        (files::png(&greys(3), Rgb8), PIXEL),
        (files::tiff::<colortype::Gray8>(&greys(1), Compression::Uncompressed), PIXEL),
    ];
    let words = "warning: map: `Gc` in --array has no effect, since there is only one map";
    check_maps(maps.map(|(content, flags)| (content, format!("{flags} --array Gc"), words)));
}

#[test]
fn a_wrong_choice_among_several_is_refused() {
    let scratch = Scratch::new();
    let array = npy("<f8", false, rough);
    let mut coloured = greys(3);
    coloured[7] = 0;
    for (content, words) in [
        (npz(false, &[("Gc", &array), ("height", &array)]), "its arrays are: Gc, height"),
        (format!("# Gc\n{0}# height\n{0}", matrix()).into(), "its blocks are: Gc, height"),
        (format!("z,x,Gc,height\n{}", points().replace('\n', ",0.5\n")).into(), "are: Gc, height"),
        (files::png(&coloured, image::ExtendedColorType::Rgb8), "its channels are: red, green, blue"),
    ] {
        scratch.write("map", content);
        scratch.run(&format!("run {SHORT_RUN} {PIXEL} --array Gd")).exits(2).says(words);
    }
}

#[test]
fn the_tables_that_the_first_release_read_are_read() {
    let numbers = header(|j| j.to_string());
    let rounded = format!(",{}", header(|j| format!("{:.1}", j as f64 / 3.0)))
        + &rows(|i| format!("{:.1},", i as f64 / 3.0));
    let tables = [
        (format!("[\n{}];\n", matrix()), PIXEL, "rule"),
        (format!("+--+--+\n{}+--+--+\n&\n", matrix()), PIXEL, "rule"),
        (header(|j| format!("node{j}")) + &matrix(), PIXEL, "1 header"),
        (header(|j| format!("Unnamed: {j}")) + &matrix(), PIXEL, "1 header"),
        (header(|j| char::from(b'a' + j as u8).into()) + &matrix(), PIXEL, "1 header"),
        (
            header(|j| format!("x={}", 500 * j)) + &matrix(),
            PIXEL,
            "warning: map: --pixel-size takes the place",
        ),
        (format!(",{numbers}") + &rows(|i| format!("{i}mm,")), PIXEL, "1 row labels"),
        (format!(",{numbers}") + &rows(|i| format!("2024-01-{:02},", i + 1)), PIXEL, "1 row labels"),
        (rounded, PIXEL, "--pixel-size takes the place"),
        (format!("z,x,label\n{}", points()), "", "values (`label`)"),
        (format!("z,x,Gc\n--,--,--\n{}", points()), "", "values (`Gc`)"),
        (format!("# x from 0 to 10 and z to 12\n{}", points()), "", "the first coordinate is taken as z"),
    ];
    check_maps(tables.map(|(text, flags, words)| (text.into(), flags.to_owned(), words)));
}

#[test]
fn a_stored_run_knows_its_edited_load_by_its_energy() {
    for release in BOTH {
        let scratch = files_of(release, "table");
        let doubled = |line: &str| match line
            .split_once(',')
            .and_then(|(radius, stress)| Some((radius, stress.parse::<f64>().ok()?)))
        {
            Some((radius, stress)) => format!("{radius},{}\n", 2.0 * stress),
            None => format!("{line}\n"),
        };
        scratch.write("table.csv", scratch.text("table.csv").lines().map(doubled).collect::<String>());
        scratch.refuses("run --resume --out table.npz --forces more_forces.txt", "the load is no longer");
        scratch.refuses("release-rate table.npz", "has changed since the run");
    }
}

#[test]
fn load_tables_with_loose_names_keep_the_radius_first() {
    let scratch = Scratch::new();
    let fronts = |title: &str| {
        scratch.write("load.csv", format!("{title}\n0,1\n0.5,1\n1,1\n"));
        scratch.solve("--load load.csv --a-ini 1.5 --a-max 2 --da 0.5").get("force")
    };
    let expected = fronts("radius,stress");
    for title in ["# p(r)", "s,t", "p,q", "t,y", "offset,z"] {
        assert_eq!(fronts(title), expected, "{title}");
    }
}
