//! What a run says of its files, and files that are not what they seem.

use std::os::unix::fs::symlink;

use varifront::{Case, Simulation};

use crate::common::{Scratch, data};

#[test]
fn a_run_prints_and_stores_how_it_read_each_file() {
    let scratch = Scratch::new();
    let rows: String =
        (0..20).map(|index| format!("{index},{},{},{}\n", index % 4, index / 4 * 2, 10 + index)).collect();
    scratch.write("map.csv", format!("Plate B\nnode,x,z,Gc\n,mm,mm,J/m2\n{rows}"));
    scratch.write("radii.txt", "# radius\n0.25\n\n0.5\n");
    scratch
        .run("run --field map.csv --radii radii.txt --points 16 --no-plot")
        .exits(0)
        .says("read map.csv (text): 5 × 4 values from 10 to 29")
        .says("columns: 1 row labels (`node`); 2 x (`x`); 3 z (`z`); 4 values (`Gc`)")
        .says("lines skipped: 1 title; 2 header; 3 units")
        .says("pixels: 2 along z, 1 along x")
        .says("read radii.txt (text): 2 values from 0.25 to 0.5");
    let map = &scratch.json("result.json")["inputs"][0];
    assert_eq!(map["shape"], serde_json::json!([5, 4]));
    assert_eq!(map["pixel_size"], serde_json::json!([2.0, 1.0]));
    assert_eq!(map["columns"][2]["role"], "z (`z`)");
}

#[test]
fn an_output_that_is_a_link_stays_one() {
    let scratch = Scratch::new();
    std::fs::create_dir(scratch.path("store")).unwrap();
    scratch.write("store/run.npz", "an earlier result");
    let names = ["run.npz", "run.json", "run.svg"];
    for name in names {
        symlink(format!("store/{name}"), scratch.path(name)).unwrap();
    }
    scratch.run("run --a-max 1 --points 16 --figure svg --out run.npz").exits(0);
    assert!(
        names
            .iter()
            .all(|name| scratch.path(name).is_symlink() && scratch.size(&format!("store/{name}")) > 0)
    );
    assert!(scratch.arrays("store/run.npz").completed());

    symlink("loop.npz", scratch.path("loop.npz")).unwrap();
    symlink("gone/lost.npz", scratch.path("lost.npz")).unwrap();
    scratch.run("run --a-max 1 --out loop.npz").exits(2).says("loop");
    scratch.run("run --a-max 1 --out lost.npz").exits(2).says("no folder gone");
}

#[test]
fn a_ray_table_may_be_overwritten_during_a_run() {
    let scratch = Scratch::new();
    let table = crate::common::Arrays::read(data("small_F_N256pts.npz"));
    let members = table.members();
    let bytes = crate::files::npz(false, &members);
    let mut case = Case::default();
    case.field = scratch.path("table.npz").to_str().unwrap().to_owned();
    case.a_max = Some(2.0);
    let last_front = |after_reading: &[u8]| {
        scratch.write("table.npz", &bytes);
        let mut simulation = Simulation::new(&case).unwrap();
        scratch.write("table.npz", after_reading);
        simulation.run().unwrap().pop().unwrap().front
    };
    let expected = last_front(&bytes);
    assert_eq!(last_front(&vec![0; bytes.len()]), expected);
    assert_eq!(last_front(&[]), expected);
}
