//! A list of records as one base64 string of little-endian `f64`s. As JSON objects they would take
//! three times the room, and longer to write than a pass takes to make them.

use std::fmt;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde::de::{self, Visitor};
use serde::{Deserializer, Serializer};

/// A value that is stored as `N` numbers.
pub(super) trait Record<const N: usize> {
    fn numbers(&self) -> [f64; N];
    fn from_numbers(numbers: [f64; N]) -> Self;
}

impl Record<1> for f64 {
    fn numbers(&self) -> [f64; 1] {
        [*self]
    }

    fn from_numbers([number]: [f64; 1]) -> Self {
        number
    }
}

pub(super) fn serialize<const N: usize, S: Serializer>(
    records: &[impl Record<N>],
    serializer: S,
) -> Result<S::Ok, S::Error> {
    let numbers = records.iter().flat_map(Record::numbers);
    let bytes: Vec<[u8; 8]> = numbers.map(f64::to_le_bytes).collect();
    serializer.serialize_str(&BASE64_STANDARD.encode(bytes.as_flattened()))
}

pub(super) fn deserialize<'de, const N: usize, R: Record<N>, D: Deserializer<'de>>(
    deserializer: D,
) -> Result<Vec<R>, D::Error> {
    let bytes = deserializer.deserialize_str(Decoder)?;
    let (numbers, odd_bytes) = bytes.as_chunks::<8>();
    let (records, odd_numbers) = numbers.as_chunks::<N>();
    if !(odd_bytes.is_empty() && odd_numbers.is_empty()) {
        return Err(de::Error::custom("the learner's state ends within a record"));
    }
    Ok(records.iter().map(|record| R::from_numbers(record.map(f64::from_le_bytes))).collect())
}

struct Decoder;

impl Visitor<'_> for Decoder {
    type Value = Vec<u8>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("numbers in base64")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Vec<u8>, E> {
        let invalid = |error| E::custom(format_args!("the learner's state is not base64: {error}"));
        BASE64_STANDARD.decode(text).map_err(invalid)
    }
}
