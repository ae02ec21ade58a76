//! Durations, in days.

const SECONDS_A_DAY: f64 = 86_400.0;

/// The days in a duration as pandas or Python writes it: `3 days`, `-1 days +23:00:00.5`,
/// `1 day, 2:03:04` or `2:03:04`.
///
/// ```
/// use prox_text::duration::days;
///
/// let cells = ["3 days", "-1 days +18:00:00", "1 day, 6:00:00", "12:00:00.000"];
/// assert_eq!(cells.map(days), [3.0, -0.25, 1.25, 0.5].map(Some));
/// assert_eq!(["3", "days", "1 days 0:60:00", "1 days 1:00", "1 days -1:00:00"].map(days), [None; 5]);
/// ```
pub fn days(text: &str) -> Option<f64> {
    let Some((count, rest)) = text.split_once(" day") else { return clock(text) };
    let count = count.parse::<i64>().ok()? as f64;
    match rest.strip_prefix('s').unwrap_or(rest) {
        "" => Some(count),
        rest => Some(count + clock(rest.trim_start_matches([',', ' ', '+']))?),
    }
}

fn clock(text: &str) -> Option<f64> {
    let is_plain = text.bytes().all(|byte| byte.is_ascii_digit() || b":.".contains(&byte));
    let (hours, rest) = text.split_once(':').filter(|_| is_plain)?;
    let (minutes, seconds) = rest.split_once(':')?;
    let (minutes, seconds) = (minutes.parse::<u32>().ok()?, seconds.parse::<f64>().ok()?);
    let whole = 60.0 * f64::from(hours.parse::<u32>().ok()?) + f64::from(minutes);
    (minutes < 60 && seconds < 60.0).then(|| (60.0 * whole + seconds) / SECONDS_A_DAY)
}
