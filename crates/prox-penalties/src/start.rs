//! The least value of any penalty at which the model stops changing.
//!
//! The least objective V(t) under the penalty `t·r` is concave in t, and its slope is r at the
//! optimum. So V is a line from where the model stops changing, and falls short of that line below.
//! This needs nothing but solves, so it serves every loss, regularizer and constraint. A weight
//! that leaves 0 is a change too, even where a large loss that no model removes hides its gain.

/// The tolerance of the solves.
pub(crate) const TOLERANCE: f64 = 1e-9;
/// A shortfall counts from this fraction of the objective on, which is well above their error.
const NOTICEABLE: f64 = 20.0 * TOLERANCE;
/// How far above and below the first guess the start is looked for, in decades.
const DECADES_ABOVE: usize = 8;
const DECADES_BELOW: usize = 12;
/// Under a squared norm the shortfall only shrinks tenfold in a decade. It must shrink by more.
const LEAST_DROP: f64 = 20.0;
/// These leave a decade's bracket at half a percent.
const BISECTIONS: usize = 9;

/// What a solve shows.
#[derive(Clone, Copy, Debug)]
pub struct Optimum {
    /// The least mean loss plus penalty.
    pub objective: f64,
    /// The number of nonzero weights there.
    pub nonzeros: usize,
}

/// The line that V follows where the model no longer changes.
struct Asymptote {
    value: f64,
    objective: f64,
    slope: f64,
    nonzeros: usize,
    /// The loss that there is to gain, which keeps the error above 0 where the objective is near 0.
    excess: f64,
}

impl Asymptote {
    /// How far the objective is below the line at `value`, in units of what is noticeable.
    fn shortfall(&self, value: f64, Optimum { objective, nonzeros }: Optimum) -> f64 {
        if nonzeros > self.nonzeros {
            return f64::INFINITY;
        }
        let line = self.objective + self.slope * (value - self.value);
        (line - objective) / (NOTICEABLE * (self.objective.abs() + self.excess))
    }
}

/// Searches around `guess`, given the least objective at any value. It is `None` if the model never
/// stops changing, as under a squared norm, or never changes, as under a bare constraint.
pub(crate) fn find<E>(
    guess: f64,
    excess: f64,
    optimum: &mut dyn FnMut(f64) -> Result<Optimum, E>,
) -> Result<Option<f64>, E> {
    let Some((mut high, line)) = settled(guess, excess, optimum)? else { return Ok(None) };
    let mut shortfall = |value| Ok::<_, E>(line.shortfall(value, optimum(value)?));
    let mut changed = Vec::new();
    for _ in 0..DECADES_BELOW {
        match shortfall(high / 10.0)? {
            depth if depth > 1.0 => {
                changed.push((high / 10.0, depth));
                break;
            }
            _ => high /= 10.0,
        }
    }
    let Some(&(mut low, _)) = changed.first() else { return Ok(None) };
    for _ in 0..BISECTIONS {
        let middle = low * (high / low).sqrt();
        match shortfall(middle)? {
            depth if depth > 1.0 => {
                changed.push((middle, depth));
                low = middle;
            }
            _ => high = middle,
        }
    }
    // The shortfall grows as the square of the distance from the start, so at `high` it may be
    // too small to notice. Its root is extrapolated from a value where it is at least 2.
    let nearest = changed.iter().rev().find(|&&(_, depth)| depth >= 4.0);
    Ok(Some(
        nearest.map_or(2.0 * high, |(value, depth)| high + (high - value) / (depth.sqrt() - 1.0)),
    ))
}

/// A value from which V is a line over two decades, and that line.
fn settled<E>(
    mut value: f64,
    excess: f64,
    optimum: &mut dyn FnMut(f64) -> Result<Optimum, E>,
) -> Result<Option<(f64, Asymptote)>, E> {
    let [mut here, mut next] = [optimum(value)?, optimum(10.0 * value)?];
    let mut earlier = f64::INFINITY;
    for _ in 0..=DECADES_ABOVE {
        let last = optimum(100.0 * value)?;
        let slope = (last.objective - next.objective) / (90.0 * value);
        let Optimum { objective, nonzeros } = next;
        let line = Asymptote { value: 10.0 * value, objective, slope, nonzeros, excess };
        let shortfall = line.shortfall(value, here);
        if shortfall <= 1.0 {
            return Ok((LEAST_DROP * shortfall < earlier).then_some((value, line)));
        }
        (value, here, next, earlier) = (10.0 * value, next, last, shortfall);
    }
    Ok(None)
}
