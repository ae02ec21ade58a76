use prox_data::{ReadOptions, Role, Target};

use crate::{named_rows, open, read, targeting};

const CHUNK_ROWS: usize = 65_536;

#[test]
fn chunks_hold_the_rows_of_the_whole_file() {
    // Indices and classes keep appearing, and the new indices are smaller than the old.
    let line = |i: usize| format!("{} {}:0.5 100000:{i}\n", i / 50_000, 90_000 - i / 2);
    let text: String = (1..150_000).map(line).collect();
    let (whole, data) = read(&text, Target::Label, &ReadOptions::default()).unwrap();

    let mut reader = open(&text, Target::Label, &ReadOptions::default()).unwrap();
    let (mut rows, mut targets) = (Vec::new(), Vec::new());
    while let Some(chunk) = reader.next_chunk().unwrap() {
        assert!(chunk.len() <= CHUNK_ROWS);
        rows.extend(named_rows(&reader, &chunk));
        targets.extend_from_slice(chunk.targets());
    }
    for row in &mut rows {
        row.sort_by_key(|entry| entry.0.parse::<u64>().unwrap());
    }
    assert!(rows == named_rows(&whole, &data));
    assert_eq!(targets, data.targets());
    assert_eq!(reader.labels().len(), 3);
}

#[test]
fn a_missing_number_in_a_stream_takes_the_mean_so_far() {
    let text = format!(
        "a,b,y\n,p,1\n{}{},q,1\n",
        "2,p,1\n".repeat(CHUNK_ROWS - 1),
        "4,p,1\n".repeat(CHUNK_ROWS - 1)
    );
    let mut reader = open(text, Target::Number, &targeting("y")).unwrap();
    let first = reader.next_chunk().unwrap().unwrap();
    assert_eq!((first.columns(), first.row(0).1), (2, &[2.0, 1.0][..]));
    let second = reader.next_chunk().unwrap().unwrap();
    let (indices, values) = second.row(CHUNK_ROWS - 1);
    assert_eq!(indices, [0, 2]);
    assert!((values[0] - 3.0).abs() < 1e-12);
    assert_eq!(reader.schema().columns()[0].role(), Role::Number(values[0]));
    assert_eq!(reader.next_chunk(), Ok(None));
}

#[test]
fn an_error_is_final() {
    let mut reader = open("1 1:x\n1 1:1\n", Target::Number, &ReadOptions::default()).unwrap();
    let error = reader.next_chunk().unwrap_err();
    assert_eq!(reader.read_all(), Err(error));
}
