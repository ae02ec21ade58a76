//! Bad data, bad usage and bad destinations.

use std::fs;

use crate::Folder;

#[test]
fn bad_data_is_named_and_spares_the_earlier_model() {
    let cases: [(&[u8], _, _); 9] = [
        (b"", "--loss squared", "f: the file is empty"),
        (b"\x7fELF\x02\x01\x01\0\0\0\0\0", "--loss squared", "f: this is a binary file"),
        (b"1 1:1\n1 1:2\n", "--loss logistic", "f: there is only one class, \"1\""),
        (b"1 1:1\n1 2:nan\n", "--loss squared", "f, line 2, feature 2: \"nan\""),
        (
            b"a,y\n1,-2\n",
            "--loss poisson --target y",
            "f, line 2, column \"y\": the count \"-2\" is negative",
        ),
        (
            b"a,b\n1,2\n",
            "--loss squared --target y",
            "no column \"y\"; the columns are \"a\", \"b\"",
        ),
        (
            b"a,y\n1,2\nx,3\n4,5\n",
            "--loss squared --target y",
            "f, line 3, column \"a\": \"x\" is not a number",
        ),
        (b"1 1:1\n", "--loss squared --test absent", "absent: cannot read it"),
        (b"w,y\n0,1\n", "--loss squared --target y --weights w", "every row has the weight 0"),
    ];
    for (content, flags, cause) in cases {
        let folder = Folder::new().with("f", content).with("m", "earlier");
        folder.run(&format!("train f --model m {flags}")).fails(1, cause);
        assert_eq!(folder.read("m"), "earlier");
        assert_eq!(fs::read_dir(folder.path("")).unwrap().count(), 2);
    }
}

#[test]
fn bad_usage_has_status_two() {
    let folder = Folder::new().with("f", "1 1:1\n2 1:3\n").with("t", "a,y\n1,2\n");
    folder.run("train f --loss squared --model m").ok();
    let cases = [
        ("train f --model m", "--loss"),
        ("train f --loss cubic --model m", "squared-hinge"),
        ("train f --loss squared --l2 -1e-3 --model m", "--l2 must be"),
        ("train f --loss squared --step nan --model m", "--step must be"),
        ("train f --loss squared --epochs 0 --model m", "--epochs must be"),
        ("train f --loss quantile --quantile 1 --model m", "--quantile must be"),
        ("train f --loss squared --delta 2 --model m", "--delta needs --loss huber"),
        ("train f --loss squared --target y --model m", "LIBSVM"),
        ("train f --loss squared --model f", "would be overwritten"),
        ("train f --loss squared --encoding klingon --model m", "--encoding"),
        ("train t --loss squared --model m", "--target"),
        ("train - --loss squared --test - --model m", "not both"),
        ("predict m f --output label", "needs a classifier"),
        ("predict m f --output probability", "needs the logistic loss"),
        ("sweep --target y", "<FILE>"),
        ("sweep --loss poisson", "no counts"),
    ];
    for (arguments, cause) in cases {
        folder.run(arguments).fails(2, cause);
    }
}

#[test]
fn an_unwritable_path_is_reported_before_the_data_is_read() {
    let folder = Folder::new().with("f", "not even data");
    for model in ["absent/m", ".", "f/m", "new/"] {
        folder
            .run(&format!("train f --loss squared --model {model}"))
            .fails(1, &format!("cannot write {model}"));
    }
}

#[cfg(unix)]
#[test]
fn a_link_and_its_permissions_are_kept() {
    use std::os::unix::fs::{PermissionsExt, symlink};

    let folder = Folder::new().with("f", "1\n").with("real", "earlier");
    fs::set_permissions(folder.path("real"), fs::Permissions::from_mode(0o640)).unwrap();
    symlink("real", folder.path("link")).unwrap();
    folder.run("train f --loss squared --model link").ok();
    assert!(folder.path("link").is_symlink() && folder.read("real").contains("prox-model"));
    assert_eq!(fs::metadata(folder.path("real")).unwrap().permissions().mode() & 0o777, 0o640);
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let folder = Folder::new().with("f", "1 1:1\n2 1:3\n".repeat(20_000));
    for arguments in
        ["train f --loss squared --l2 1 --model m", "predict m f", "show m", "completions bash"]
    {
        let (reader, writer) = std::io::pipe().unwrap();
        drop(reader);
        let output = folder.command(arguments).stdout(writer).output().unwrap();
        assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]), "{arguments}");
    }
}

#[test]
fn help_has_examples_and_completions_have_flags() {
    let folder = Folder::new();
    for command in ["", "train", "predict", "show", "sweep"] {
        assert!(
            folder
                .run(&format!("{command} --help"))
                .ok()
                .out
                .contains(&format!("\n  prox {command}"))
        );
    }
    for shell in ["bash", "zsh", "fish"] {
        assert!(folder.run(&format!("completions {shell}")).ok().out.contains("batch-size"));
    }
}

#[cfg(target_os = "linux")]
#[test]
fn a_fit_goes_on_when_no_thread_can_start() {
    let folder = Folder::new().with("f", "1 1:1\n3 1:2\n".repeat(40_000));
    let mut command = folder.command("train f --loss squared --model m");
    // No address space holds a stack of 2⁶⁰ bytes.
    let output = command.env("RUST_MIN_STACK", (1u64 << 60).to_string()).output().unwrap();
    assert_eq!((output.status.code(), &output.stderr[..]), (Some(0), &b""[..]));
    crate::assert_near(&folder.pipe("1:3\n", "predict m -").ok().numbers(), &[5.0], 1e-6);
}

#[cfg(target_os = "linux")]
#[test]
fn a_lack_of_memory_while_reading_names_the_file() {
    // Each of these indices takes a page of 16 KiB, and each row of the table 24 kB.
    let sparse: String = (0..4096).map(|i| format!("1 {}:1\n", i * 4096)).collect();
    let table = ("1,".repeat(2000) + "1\n").repeat(4000);
    let folder = Folder::new().with("sparse", sparse).with("table", table);
    for file in ["sparse", "table --target 1"] {
        let script = format!("ulimit -v 70000; exec \"$0\" train {file} --loss squared --model m");
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", &script, env!("CARGO_BIN_EXE_prox")]).current_dir(folder.path(""));
        let output = shell.env("RAYON_NUM_THREADS", "1").output().unwrap();
        let error = String::from_utf8(output.stderr).unwrap();
        let is_named = error.starts_with(&format!("error: {}", &file[..5]));
        assert!(is_named && error.contains("not enough memory"), "{error}");
    }
}
