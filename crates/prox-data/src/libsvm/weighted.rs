//! Tells rows that begin with `label:weight` from rows without a label.

use super::parse::is_keyword;
use crate::Label;

/// What the first pairs of some rows say for being labels with weights.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sign {
    /// No row begins with a pair, or one begins with a pair that is no known class.
    None,
    /// They may as well be features.
    Possible,
    /// As features they would be the only ones out of order.
    Likely,
    /// One cannot be a feature: its index is no whole number, or occurs again in its row.
    Certain,
}

/// The lines that are weighed. They are parsed twice, which a small file should not feel.
const WITNESSES: usize = 2000;

pub(super) fn sign(head: &str, labels: &[Label]) -> Sign {
    let (mut has_pair, mut are_classes) = (false, true);
    let (mut is_first_unordered, mut is_rest_ordered) = (false, true);
    for line in head.lines().take(WITNESSES) {
        let content = line.split('#').next().unwrap_or(line).trim_start_matches('\u{feff}');
        let mut words = content.split_ascii_whitespace().map(|word| word.split_once(':'));
        let Some(Some((first, _))) = words.next() else { continue };
        if is_keyword(first) {
            continue;
        }
        let rest: Vec<u64> = words.filter_map(|pair| pair?.0.parse().ok()).collect();
        let index = first.parse().ok().filter(|_| !first.starts_with('+'));
        let Some(index) = index.filter(|index| !rest.contains(index)) else { return Sign::Certain };
        has_pair = true;
        are_classes &= labels.is_empty() || labels.contains(&Label::new(first));
        is_first_unordered |= rest.first().is_some_and(|&next| next < index);
        is_rest_ordered &= rest.is_sorted();
    }
    match has_pair && are_classes {
        true if is_first_unordered && is_rest_ordered => Sign::Likely,
        true => Sign::Possible,
        false => Sign::None,
    }
}
