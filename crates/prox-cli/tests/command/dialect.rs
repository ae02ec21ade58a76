//! What training found or was told about a file is said, and `predict` needs no flag repeated.

use crate::{Folder, assert_near};

const TRAIN: &str = "train f --loss squared --model m";

#[test]
fn predict_reads_the_file_that_train_read() {
    // Each file fits its targets 1, 2 and 4 exactly.
    let cases: [(&[u8], &str); 11] = [
        (b"1 1\n2 2\n4 4\n", "--target 2 --delimiter space"),
        (b"x:y\n1:1\n2:2\n4:4\n", "--target y --delimiter :"),
        (b"1:1\n2:2\n4:4\n", "--target 2 --delimiter :"),
        (b"x;y\n500;1\n1.000;2\n2.000;4\n", "--target y --decimal comma"),
        (b"x,y\n01/02/2023,1\n02/02/2023,2\n04/02/2023,4\n", "--target y --dates dmy"),
        (b"x,y\n1,1\n-999,2\n4,4\n1,1\n.,2\n", "--target y --missing -999 ."),
        (b"x,y\n\xc4\xee\xec\xe0,1\n\xd1\xe0\xe4\xfb,2\nb,4\n", "--target y --encoding cp1251"),
        (b"\"odd\n7,8,9\nx,y\n1,1\n2,2\n4,4\n", "--target y --skip-lines 2"),
        (b"x\ty\n\"a\t1\nb\t2\nc\"\t4\n", "--target y --no-quotes"),
        (b"2019,2020\n1,1\n2,2\n4,4\n", "--target 2020 --header"),
        (b"exported today\n1 1:1\n2 1:2\n4 1:4\n", "--skip-lines 1"),
    ];
    for (content, flags) in cases {
        let folder = Folder::new().with("f", content);
        folder.run(&format!("{TRAIN} {flags}")).ok();
        assert_near(&folder.run("predict m f").ok().numbers()[..3], &[1.0, 2.0, 4.0], 1e-6);
    }
}

#[test]
fn what_a_later_file_shows_comes_before_the_dialect() {
    let folder = Folder::new().with("f", b"title\nx;t;y\n0,5;\xc4\xee\xec\xe0;1\n1;b;3\n2;b;5\n");
    folder.run(&format!("{TRAIN} --target y --skip-lines 1 --encoding cp1251")).ok();
    let predict = |rows| folder.pipe(rows, "predict m -").ok().numbers();
    assert_near(&predict("x,t\n0.5,Дома\n1.250,b\n"), &[1.0, 3.5], 1e-6);
    assert_near(&predict("x;t\n1.250;b\n"), &[2501.0], 1e-3);
}

#[test]
fn the_summary_says_what_was_inferred() {
    let rows = "# made by hand\nday;cost;y\n13.01.2023;1,5 €;1%\n14.01.2023;2 €;3%\n\
        20.01.2023;4 €;2%\n22.01.2023;1 €;2%\nTotal;8,5 €;8%\n";
    let out = Folder::new().with("f", rows).run(&format!("{TRAIN} --target y")).ok().out;
    for fact in [
        "4 rows, 2 features",
        "\";\" between cells; decimal comma; dates with the day first",
        "date column \"day\" as days",
        "\"cost\" as numbers, without its unit \"€\"",
        "\"y\" as numbers, without its unit \"%\"",
        "a row of totals, on line 7",
        "1 comment line",
    ] {
        assert!(out.contains(fact), "{fact} is not in {out}");
    }
}

#[test]
fn a_doubt_names_the_flag_that_settles_it() {
    for (rows, flag) in [
        ("x,y\n03/04/2023,1\n05/04/2023,2\n", "--dates"),
        ("x,y\n1,1\nNone,2\n3,3\n", "--missing"),
        ("x,y\n1,1\n2,.\n3,3\n", "--missing"),
        ("x,y\n\"a,1\nb,2\n", "--no-quotes"),
    ] {
        Folder::new().with("f", rows).run(&format!("{TRAIN} --target y")).fails(1, flag);
    }
    Folder::new().with("f", "1:2 5:1\n2:1 7:1\n").run(TRAIN).fails(1, "--label-weights");

    let counted: String = (0..10).map(|i| format!("{i},{}\n", i * i)).collect();
    for (rows, flag) in [(&*counted, "--drop"), ("\"a,1\nb,2\nc\",3\nd,4\n", "--no-quotes")] {
        let folder = Folder::new().with("f", format!("x,y\n{rows}"));
        assert!(folder.run(&format!("{TRAIN} --target y")).ok().err.contains(flag));
    }
}
