use std::io::{self, Write};

use flate2::Compression;
use flate2::write::GzEncoder;
use prox_data::{Note, ReadOptions, Reader, Remedy, Target};

use crate::{by_y, outcome, read, targeting};

const TEXT: &str = "größe,y\r\nçé€,1\r\n";
const ROWS: &str = "1 größe=çé€:1";

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn encodings_are_recognized() {
    for mark in ["", "\u{feff}"] {
        let text = format!("{mark}{TEXT}");
        assert_eq!(by_y(&text), ROWS);
        for order in [u16::to_le_bytes, u16::to_be_bytes] {
            assert_eq!(by_y(text.encode_utf16().flat_map(order).collect::<Vec<_>>()), ROWS);
        }
    }
    let western = b"gr\xf6\xdfe,y\n\xe7\xe9\x80,1\n";
    assert_eq!(by_y(western), ROWS);
    assert_eq!(
        read(western, Target::Number, &targeting("y")).unwrap().0.notes()[0],
        Note::Windows1252
    );
    assert_eq!(by_y(b"a,y\n\xc3\xa9,1\n\xe9,2\n"), "1 a=é:1|2 a=é:1");
}

#[test]
fn another_code_page_must_be_named() {
    let cyrillic = b"a,y\n\xc4\xee\xec\xe0,1\n";
    let mut options = targeting("y");
    let error = read(cyrillic, Target::Number, &options).unwrap_err();
    assert_eq!((error.line(), error.remedy()), (Some(2), Some(Remedy::Encoding)));
    options.encoding = Some("cp1251".into());
    assert_eq!(outcome(cyrillic, Target::Number, &options), "1 a=Дома:1");
    options.encoding = Some("utf-8".into());
    assert_eq!(
        outcome(cyrillic, Target::Number, &options),
        "f, line 2: the text is not valid UTF-8"
    );
}

#[test]
fn gzip_is_unpacked_and_checked() {
    let packed = gzip(TEXT.as_bytes());
    assert_eq!(by_y(&packed), ROWS);
    assert_eq!(by_y([gzip(b"a,y\n1,"), gzip(b"2\n")].concat()), "2 a:1");
    assert_eq!(by_y(&packed[..packed.len() - 6]), "f: the compressed data is cut short");
}

#[test]
fn other_compressions_are_unpacked_and_checked() {
    // Each holds `a,y\n1,2\n`, as its own command packs it.
    let files: [&[u8]; 3] = [
        include_bytes!("packed/a.bz2"),
        include_bytes!("packed/a.xz"),
        include_bytes!("packed/a.zst"),
    ];
    let mut options = targeting("y");
    options.text.push("a".into());
    for packed in files {
        assert_eq!(by_y(packed), "2 a:1");
        assert_eq!(by_y([packed, &[0; 512], packed, &[0; 512]].concat()), "2 a:1|2 a:1");
        assert_eq!(outcome(packed.repeat(2), Target::Label, &options), "2 a=1:1|2 a=1:1");
        assert_eq!(by_y(&packed[..packed.len() - 3]), "f: the compressed data is cut short");
        let mut damaged = packed.to_vec();
        damaged[packed.len() * 2 / 3] ^= 1;
        assert!(by_y(damaged).starts_with("f: cannot read it"));
    }
    assert_eq!(by_y([b"\x50\x2a\x4d\x18\x02\0\0\0hi", files[2]].concat()), "2 a:1");
}

#[test]
fn a_zstd_frame_has_its_stated_size() {
    // A window of 1 KiB, a size in four bytes, and one raw block of eight bytes.
    let frame =
        |size: u8| [b"\x28\xb5\x2f\xfd\x80\0", &[size][..], b"\0\0\0\x41\0\0a,y\n1,2\n"].concat();
    assert_eq!(by_y(frame(8)), "2 a:1");
    for bytes in [frame(12), frame(4), [frame(12), frame(8)].concat()] {
        assert!(by_y(bytes).contains("does not have its stated size"));
    }
}

#[test]
fn an_xz_window_may_reach_the_limit() {
    // The block's header is bytes 12 to 24. It ends in its checksum, and codes the window at 16.
    let with_window = |code: u8| {
        let (mut packed, mut checksum) = (*include_bytes!("packed/a.xz"), flate2::Crc::new());
        packed[16] = code;
        checksum.update(&packed[12..20]);
        packed[20..24].copy_from_slice(&checksum.sum().to_le_bytes());
        by_y(packed)
    };
    assert_eq!(with_window(32), "2 a:1");
    assert!(with_window(33).contains("or than 256 MiB"), "{}", with_window(33));
}

#[test]
fn a_format_that_is_not_read_is_named() {
    let arff = "% note\n@RELATION r\n@attribute a numeric\n@attribute y numeric\n@data\n";
    for (text, name) in [
        ("{\"a\": 1, \"y\": 2}\n", "JSON"),
        ("[\n  {\n", "JSON"),
        (arff, "ARFF"),
        ("<!DOCTYPE html>\n", "HTML"),
        ("%%MatrixMarket matrix\n1 1 1\n", "Matrix Market"),
        (&format!("{:\0<257}ustar\0", "a.csv"), "tar archive"),
    ] {
        assert!(by_y(text).contains(name), "{text}");
    }
    assert_eq!(
        outcome(arff.to_owned() + &"1,2\n".repeat(6), Target::Number, &targeting("2")),
        ["2 1:1"; 6].join("|")
    );
}

#[test]
fn what_is_not_text_is_refused() {
    assert_eq!(by_y(""), "f: the file is empty");
    assert_eq!(by_y("\u{feff} \r\n"), "f: the file is empty");
    assert!(by_y(b"PK\x03\x04rest").contains("Excel workbook"));
    let bytes: Vec<u8> = (0..=255).collect();
    for binary in [bytes, gzip(&[0; 100_000])] {
        assert_eq!(by_y(binary), "f: this is a binary file, not LIBSVM or CSV text");
    }
}

#[test]
fn an_endless_line_is_refused() {
    let error = Reader::new("f", io::repeat(b'1'), Target::Number, &ReadOptions::default());
    assert_eq!(error.unwrap_err().to_string(), "f, line 1: the line is longer than 64 MiB");
}

#[test]
fn line_numbers_survive_any_block_boundary() {
    // One of the shifts puts the boundary between a `\r` and its `\n`.
    for shift in 0..7 {
        let text = format!("#{}\r\n{}1 1:x", " ".repeat(shift), "1 1:1\r\n".repeat(40_000));
        let error = read(text, Target::Number, &ReadOptions::default()).unwrap_err();
        assert_eq!(error.line(), Some(40_002));
    }
}

#[test]
fn lines_at_the_top_can_be_skipped() {
    let mut options = targeting("y");
    options.skip_lines = 2;
    let text = "\"odd\n1,2\na,y\n3,x\n";
    assert_eq!(
        outcome(text, Target::Number, &options),
        r#"f, line 4, column "y": "x" is not a number"#
    );
}

#[test]
fn padding_after_gzip_members_and_a_final_ctrl_z_are_no_data() {
    let (first, second) = (gzip(b"x,y\n1,2\n"), gzip(b"3,4\n"));
    let padded = [&first[..], &second, &vec![0; 100_000]].concat();
    let marked =
        ["\r\n\x1a", "\x1a", "\n\x1a\x1a\r\n"].map(|end| format!("x,y\n1,2\n3,4{end}").into());
    for bytes in marked.into_iter().chain([padded]) {
        assert_eq!(outcome(bytes, Target::Number, &targeting("y")), "2 x:1|4 x:3");
    }
    let spoilt = [&first[..], b"\0\0 and then something else"].concat();
    assert!(outcome(spoilt, Target::Number, &targeting("y")).contains("cannot read it"));
}
