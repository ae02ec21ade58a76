//! What a regularizer claims of its own structure is true of its value and its prox.

use prox_conjugates::Float;
use prox_regularizers::Scratch;

use super::probe::{Law, Probe};
use crate::rounding::{allowance, distance, narrow, norm};
use crate::violation::{Verdict, require};

pub(super) fn shrinkage<T: Float>(r: &Probe<T>, x: &[f64], _: &[f64]) -> Verdict {
    let Some(shrinkage) = r.r.shrinkage() else { return Ok(()) };
    let (l1, l2) = (shrinkage.l1().widen(), shrinkage.l2().widen());
    let (mut value, mut expected) = (0.0, x.to_vec());
    for x in &mut expected[shrinkage.range(x.len())] {
        value += l1 * x.abs() + 0.5 * l2 * *x * *x;
        *x = (x.abs() - r.eta * l1).max(0.0).copysign(*x) / (1.0 + r.eta * l2);
    }
    let (p, found) = (r.prox(x), r.value(x));
    require!(
        distance(&p, &expected) <= allowance::<T>(norm(x))
            && (found - value).abs() <= allowance::<T>(value),
        "{shrinkage:?} means r(x) = {value:?} and the prox {expected:?}, but they are {found:?} and {p:?}"
    );
    Ok(())
}

pub(super) fn is_separable<T: Float>(r: &Probe<T>, x: &[f64], w: &[f64]) -> Verdict {
    if !r.r.is_separable() {
        return Ok(());
    }
    let splice = |a: &[f64], b: &[f64]| [&a[..a.len() / 2], &b[a.len() / 2..]].concat();
    let (p, q) = (r.prox(x), r.prox(w));
    let error = r.error(&[x, w, &p, &q]);
    let found = r.prox(&splice(x, w));
    require!(
        distance(&found, &splice(&p, &q)) <= error,
        "x has the prox {p:?} and w has {q:?}, but half of each has {found:?}"
    );
    if r.r.check_dimension(1).is_ok() {
        let one_by_one: Vec<f64> = x.chunks(1).flat_map(|x| r.prox(x)).collect();
        require!(
            distance(&one_by_one, &p) <= error,
            "x has the prox {p:?}, but one coordinate at a time {one_by_one:?}"
        );
    }
    Ok(())
}

/// The value is that multiple of the Euclidean norm.
pub(super) fn euclidean_weight<T: Float>(r: &Probe<T>, x: &[f64], _: &[f64]) -> Verdict {
    let Some(weight) = r.r.euclidean_weight() else { return Ok(()) };
    let (value, expected) = (r.value(x), weight.widen() * distance(x, &vec![0.0; x.len()]));
    require!(
        (value - expected).abs() <= allowance::<T>(expected),
        "r is {value:?}, and not {expected:?}"
    );
    Ok(())
}

/// The prox commutes with a signed permutation, and with dropping coordinates that are 0. The
/// value and the conjugate notice neither.
pub(super) fn is_absolutely_symmetric<T: Float>(r: &Probe<T>, x: &[f64], w: &[f64]) -> Verdict {
    if !r.r.is_absolutely_symmetric() {
        return Ok(());
    }
    let mut order = Vec::from_iter(0..x.len());
    order.sort_by(|&i, &j| w[i].total_cmp(&w[j]));
    for kept in [&order[..], &order[..x.len().div_ceil(2)]] {
        let select = |x: &[f64]| Vec::from_iter(kept.iter().map(|&j| x[j] * w[j].signum()));
        let mut padded = vec![0.0; x.len()];
        kept.iter().for_each(|&j| padded[j] = x[j]);
        let (short, p) = (select(&padded), r.prox(&padded));
        let (found, expected) = (r.prox(&short), select(&p));
        require!(
            distance(&found, &expected) <= r.error(&[x, &p]),
            "{padded:?} has the prox {p:?}, but {short:?} has {found:?}"
        );
        let measures = |p: &[f64], v: &[f64]| {
            let (v, scratch) = (narrow::<T>(v), &mut Scratch::new());
            let conjugates = [r.r.conjugate(&v, scratch), r.r.conjugate_gauge(&v, scratch)];
            [Some(r.value(p)), conjugates[0].map(T::widen), conjugates[1].map(T::widen)]
        };
        let (long, found) = (measures(&p, &padded), measures(&expected, &short));
        let agree = |pair: (&Option<f64>, &Option<f64>)| match pair {
            (Some(a), Some(b)) => a == b || (a - b).abs() <= allowance::<T>(a.abs().min(b.abs())),
            (a, b) => a == b,
        };
        require!(
            long.iter().zip(&found).all(agree),
            "r at the prox, the conjugate and its gauge are {long:?} for {padded:?}, but {found:?} for {short:?}"
        );
    }
    Ok(())
}

/// The blocks partition x, and r is the sum of their terms, which obey every other law.
pub(super) fn blocks<T: Float>(r: &Probe<T>, x: &[f64], w: &[f64], laws: &[Law<T>]) -> Verdict {
    let d = x.len();
    let block_of = Vec::from_iter((0..d).map(|j| r.r.block_of(j)));
    require!(
        (0..d).all(|j| block_of[j] <= j && block_of[block_of[j]] == block_of[j]),
        "block_of gives {block_of:?}, which are not the least coordinates of disjoint blocks"
    );
    // One term on each input is enough for the other laws, which have seen r itself.
    let examined = (0..d).max_by(|&i, &j| w[i].total_cmp(&w[j])).filter(|_| block_of[d - 1] > 0);
    let p = r.prox(x);
    let (mut total, mut size) = (0.0, 0.0);
    for j in 0..d {
        let part = |x: &[f64]| {
            Vec::from_iter((0..d).filter(|&i| block_of[i] == block_of[j]).map(|i| x[i]))
        };
        let mut verdicts = Vec::new();
        r.r.with_block(j, &mut |term| {
            let term = Probe::new(term, T::of(r.eta));
            let mut judge = || {
                term.r.check_dimension(part(x).len()).map_err(|error| error.to_string())?;
                let (found, expected) = (term.prox(&part(x)), part(&p));
                require!(
                    distance(&found, &expected) <= r.error(&[x, &p]),
                    "its prox is {found:?}, but that of r has {expected:?} there"
                );
                if block_of[j] == j {
                    let value = term.value(&expected);
                    (total, size) = (total + value, size + value.abs());
                }
                laws.iter().filter(|_| examined == Some(j)).try_for_each(|(name, law)| {
                    law(&term, &part(x), &part(w)).map_err(|finding| format!("{name}: {finding}"))
                })
            };
            verdicts.push(judge().map_err(|finding| format!("the term at {j}: {finding}")));
        });
        require!(verdicts.len() == 1, "with_block({j}) lends {} terms, not one", verdicts.len());
        verdicts.remove(0)?;
    }
    let value = r.value(&p);
    require!(
        value.is_infinite() || (total - value).abs() <= allowance::<T>(size.min(f64::MAX) + 1.0),
        "r is {value:?} at {p:?}, but its terms add up to {total:?}"
    );
    Ok(())
}
