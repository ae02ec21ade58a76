//! The length of a step, from the slope of a convex function along it.

/// A step may stop where the slope has flattened to this share of its first value.
const FLAT_ENOUGH: f64 = 0.1;
/// It may overshoot the minimum only by this much, so that the function surely falls.
const SLIGHT_RISE: f64 = 1e-3;
/// Along a direction with no minimum, the step ends here.
const LONGEST: f64 = 16.0;
/// Enough to shrink a step by 10⁻³⁰ and then to bisect to rounding.
const MOST_TRIALS: usize = 100;

/// Returns a length near the zero of `slope`, which rises from `first < 0`. It tries 1 first.
pub(super) fn search(first: f64, mut slope: impl FnMut(f64) -> f64) -> f64 {
    let (mut short, mut short_slope) = (0.0, first);
    let mut long: Option<(f64, f64)> = None;
    let mut length = 1.0;
    for trial in 0..MOST_TRIALS {
        let found = slope(length);
        if (FLAT_ENOUGH * first..=-SLIGHT_RISE * first).contains(&found) {
            return length;
        }
        if found < 0.0 {
            (short, short_slope) = (length, found);
        } else {
            long = Some((length, found));
        }
        length = match long {
            None if length >= LONGEST => break,
            None => {
                (length * first / (first - found).min(0.0)).abs().clamp(1.2 * length, 2.0 * length)
            }
            // So narrow a bracket holds a kink, and its near end gains nearly all there is.
            Some((long, _)) if long - short <= 1e-3 * short => break,
            Some((long, long_slope)) => {
                let secant = short_slope / (short_slope - long_slope);
                let fraction = if trial % 3 == 2 { 0.5 } else { secant.max(0.1) };
                short + fraction.min(0.98) * (long - short)
            }
        };
    }
    short
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_stops_near_the_minimum_of_smooth_steep_and_kinked_functions() {
        assert_eq!(search(-1.0, |t| t - 1.0), 1.0);
        let steep = search(-1.0, |t| (1e6 * t).exp() - 2.0);
        assert!((1.9..=2.001).contains(&(1e6 * steep).exp()));
        let kinked = search(-1.0, |t| if t < 0.3 { -1.0 } else { 0.5 });
        assert!((0.299..0.3).contains(&kinked));
    }

    #[test]
    fn it_ends_where_there_is_no_minimum_or_no_number() {
        assert_eq!(search(-1.0, |_| -1.0), LONGEST);
        assert_eq!(search(-1.0, |_| f64::NAN), 0.0);
    }
}
