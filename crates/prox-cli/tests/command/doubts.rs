//! Files that could be misread: each is read rightly, or the command says what is in doubt.

use crate::{Folder, assert_near};

const TRAIN: &str = "train f --loss squared --model m --target";

#[test]
fn rows_with_gaps_at_the_top_of_a_file_are_predicted() {
    // y = size, and 10 more in blue. A missing size is the mean, 2.
    let folder = Folder::new().with("f", "town,size,y\nred,1,1\nblue,2,12\nred,3,3\n");
    folder.run(&format!("{TRAIN} y")).ok();
    for flags in ["", "--no-header"] {
        let predict = |rows| folder.pipe(rows, &format!("predict m - {flags}")).ok();
        assert_near(&predict("red,\nblue,2\nred,3\n").numbers(), &[2.0, 12.0, 3.0], 1e-6);
        assert_near(&predict("blue,\nnew,NA\nred,3\n").numbers(), &[12.0, 7.0, 3.0], 1e-6);
        let run = predict("Flats\nblue,2\nred,3\n");
        assert!(run.err.contains("1 line above the table") && run.numbers().len() == 2);
    }
}

#[test]
fn a_first_row_of_known_words_is_no_header() {
    let folder = Folder::new().with("f", "a,p,1\nb,q,2\nb,p,2\nc,q,3\n");
    folder.run(&format!("{TRAIN} 3")).ok();
    let run = folder.pipe("a,p\nb,q\nb,q\n", "predict m -").ok();
    assert_near(&run.numbers(), &[1.0, 2.0, 2.0], 1e-6);
}

#[test]
fn a_frame_with_numbered_columns_has_a_header() {
    let folder = Folder::new().with("f", ",0,1,2\n0,1,2,3\n1,5,1,6\n2,2,2,4\n3,0,7,7\n");
    assert!(folder.run(&format!("{TRAIN} 2")).ok().out.contains("4 rows, 2 features"));
    assert_near(&folder.run("predict m f").ok().numbers(), &[3.0, 6.0, 4.0, 7.0], 1e-6);
}

#[test]
fn numbers_that_may_be_names_must_be_declared() {
    let body = "N,1.5,2,3.5\nS,5.5,1,6.5\nN,2.5,2,4.5\nS,1,7,8\nN,3,3,6\n";
    for names in ["2021,2022,2023", "2023,2020,2010", "1,2,3", "400,412.5,430"] {
        let folder = Folder::new().with("f", format!("region,{names}\n{body}"));
        folder.run(&format!("{TRAIN} 4")).fails(1, "--header or --no-header");
        assert!(folder.run(&format!("{TRAIN} 4 --no-header")).ok().out.contains("6 rows"));
        folder.run(&format!("{TRAIN} 4 --header")).ok();
        assert_near(&folder.run("predict m f").ok().numbers(), &[3.5, 6.5, 4.5, 8.0, 6.0], 1e-6);
    }
    for rows in ["1,2,3\n4,1,7\n2,2,5\n", "2001,2002,3\n2004,2001,7\n", "1999,2005\n2001,2003\n"] {
        Folder::new().with("f", rows).run(&format!("{TRAIN} 2")).ok();
    }
}

#[test]
fn words_never_make_numbers_text_in_silence() {
    let folder = Folder::new().with("f", "x,k,y\n1,n.a.,1\n2,-,2\n3,5.5,3\n4,-,5\n5,7.25,1\n");
    folder.run(&format!("{TRAIN} y")).fails(1, "line 2, column \"k\": \"n.a.\" is not a number");
    let folder = folder.with("f", "k,y\nn.a.,1\n-,2\n5.5,3\nx,5\n7.25,1\n");
    assert!(folder.run(&format!("{TRAIN} y")).ok().err.contains("\"5.5\" in 2 cells"));
    assert_eq!(folder.run(&format!("{TRAIN} y --text k")).ok().err, "");
}

#[test]
fn a_row_of_another_length_gets_the_advice_that_fits() {
    for (rows, advice) in [
        ("x,y\n1,2\n2,3\n4,4\n5,9\n\nSource: ONS\n", "footer"),
        ("x,y\n1,2\n2,3\n4,4,5\n5,9\n", "needs quotes"),
        ("x,y\n1,5,2\n2,5,3\n7,5,3\n", "lacks the name of a column"),
        ("x,y\nkg,EUR\n1,2\n2,3\n4,4\n", "holds units"),
    ] {
        let run = Folder::new().with("f", rows).run(&format!("{TRAIN} y"));
        assert!(!run.err.contains("--delimiter"), "{}", run.err);
        run.fails(1, advice);
    }
}

#[test]
fn a_target_of_words_points_to_a_classifier() {
    let folder = Folder::new().with("f", "x,y\n1,No\n2,Yes\n").with("g", "spam 1:1\nham 2:1\n");
    folder.run(&format!("{TRAIN} y")).fails(1, "--loss logistic");
    folder.run("sweep f --target y").fails(1, "--loss logistic");
    folder.run("sweep g").fails(1, "--loss logistic");
    let run = folder.with("f", "x,y\n1,1\n2,oops\n3,2\n").run(&format!("{TRAIN} y"));
    assert!(run.status == 1 && !run.err.contains("--loss"), "{}", run.err);
}

#[test]
fn a_flag_against_the_initial_model_names_it() {
    let folder = Folder::new().with("f", "x,y\n1,1\n2,3\n");
    folder.run(&format!("{TRAIN} y")).ok();
    for flags in ["x", "y --drop x", "y --weights x", "y --text x"] {
        folder.run(&format!("{TRAIN} {flags} --init m")).fails(2, "train without --init");
    }
}

#[test]
fn a_table_of_one_column_is_not_taken_for_labels_alone() {
    let folder = Folder::new().with("f", "1 1:1\n3 1:2\n");
    folder.run("train f --loss squared --model m").ok();
    folder.pipe("rent\n100\n200\n", "predict m -").fails(1, "this is a CSV file");
    assert!(folder.pipe("town\nKiel\n", "predict m -").ok().err.contains("no row has"));
}

#[test]
fn advice_fits_the_file_that_was_given() {
    let folder = Folder::new().with("f", "a:b:y\n6:3.5:13\n7:4.8:16\n2:3.3:1\n4:1.5:2\n");
    folder.run(&format!("{TRAIN} y")).fails(1, "--delimiter");
    let train = |flags| folder.run(&format!("{TRAIN} y --delimiter : {flags}"));
    train("--offset y").fails(2, "--offset");
    let err = train("--step 0.01 --epochs 1").ok().err;
    assert!(err.contains("by leaving out --step") && !err.contains("a file"), "{err}");
}

#[test]
fn convergence_always_comes_with_a_gap() {
    let folder = Folder::new().with("f", "x,y\n1,1\n2,3\n3,2\n4,5\n");
    for (flags, has_steps) in
        [("--l2 1", false), ("--batch-size 4 --epochs 10000 --tol 0.01", true)]
    {
        let out = folder.run(&format!("{TRAIN} y {flags}")).ok().out;
        assert!(out.contains(" converged after") && out.contains("duality gap"), "{out}");
        assert_eq!(out.contains("confirms"), has_steps, "{out}");
    }
}
