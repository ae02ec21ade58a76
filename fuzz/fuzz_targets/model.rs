#![no_main]

use std::io::Cursor;

use prox_data::{ReadOptions, Reader, Target};
use prox_fit::{Model, Options, Rows};

fn written(model: &Model) -> Vec<u8> {
    let mut bytes = Vec::new();
    model.write(&mut bytes).unwrap();
    bytes
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((_, _, json, data)) = prox_fuzz::split(input) else { return };
    let model = match Model::read(json) {
        Ok(model) => model,
        Err(error) => return assert!(!error.to_string().contains(char::is_control)),
    };
    let saved = written(&model);
    assert_eq!(written(&Model::read(&saved[..]).unwrap()), saved);

    let options = model.read_options(ReadOptions::default());
    let reader = Reader::new("f", Cursor::new(data.to_vec()), Target::Ignore, &options);
    if let Ok(data) = reader.and_then(|mut reader| reader.read_all()) {
        let classes = model.linear().classes(&Rows::try_from(&data).unwrap());
        assert!(classes.iter().flatten().all(|&class| class < model.labels().len()));
    }

    // Only an update uses the learner's state.
    let (mut reading, loss) = (options, model.linear().loss());
    let mut options = model.fit_options(Options::new(loss));
    (reading.extend, options.batch_size) = (true, Some(1));
    if let Ok(mut reader) = Reader::new("f", Cursor::new(data.to_vec()), loss.target(), &reading)
        && let Ok(trained) = Model::fit_stream(&mut reader, &options, &|_| {})
    {
        Model::read(&written(&trained.model)[..]).unwrap();
    }
});
