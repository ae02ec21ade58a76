//! Dates, as days since 1970-01-01.

use time::format_description::BorrowedFormatItem;
use time::macros::format_description;
use time::parsing::Parsed;
use time::{Date, Month, UtcOffset};

type Format = &'static [BorrowedFormatItem<'static>];

const MONTH: Format = format_description!(
    version = 2,
    "[first [[month repr:long case_sensitive:false]] [[month repr:short case_sensitive:false]]]"
);
const CLOCK: Format = format_description!(
    version = 2,
    "[hour padding:none]:[minute padding:none]\
     [optional [:[second padding:none][optional [[first [.] [,]][subsecond]]]]]"
);
const HALF: Format = format_description!(version = 2, "[optional [[period case_sensitive:false]]]");
const OFFSET: Format = format_description!(
    version = 2,
    "[offset_hour sign:mandatory][optional [[optional [:]][offset_minute]]]"
);

/// The zones of RFC 5322 and of central Europe, with their hours east of Greenwich.
const ZONES: [(&str, i8); 14] = [
    ("", 0),
    ("Z", 0),
    ("UTC", 0),
    ("GMT", 0),
    ("CET", 1),
    ("CEST", 2),
    ("EST", -5),
    ("EDT", -4),
    ("CST", -6),
    ("CDT", -5),
    ("MST", -7),
    ("MDT", -6),
    ("PST", -8),
    ("PDT", -7),
];

/// The Julian day number of 1970-01-01.
const EPOCH: i32 = 2_440_588;

/// As in POSIX, a year of two digits is in the 1900s from this one on, and else in the 2000s.
const PIVOT: u32 = 69;

/// Four digits outside these are a code rather than a year, but for the 9999 of "no end".
const YEARS: std::ops::RangeInclusive<u32> = 1500..=2500;

#[derive(Clone, Copy)]
enum Part {
    /// A number and how many digits it has.
    Digits(u32, usize),
    Month(u32),
}

/// The days that `cell` stands for with the day, the month or the year first, and with its time
/// as a fraction.
///
/// A date that shows its order, as `2023-04-03` and `3 Apr 2023` do, has one value in all three.
/// `03-Apr-23` has its day first, unless `is_year_first`.
pub fn readings(cell: &str, is_year_first: bool) -> Option<[Option<f64>; 3]> {
    use Part::{Digits, Month};

    let (first, gap, second, rest) = two_parts(without_weekday(cell))?;
    let everywhere = |day: Option<f64>| Some([Some(day?); 3]);
    if rest.is_empty() {
        return match (first, second) {
            (Digits(_, 4), Digits(_, 2)) if "-/M".contains(gap) => {
                everywhere(days(first, second, FIRST))
            }
            (Digits(_, 4), Digits(_, 1)) if gap == 'M' => everywhere(days(first, second, FIRST)),
            (Digits(..), Digits(_, 4)) if "-/".contains(gap) => {
                everywhere(days(second, first, FIRST))
            }
            (Month(_), Digits(_, 4)) => everywhere(days(second, first, FIRST)),
            _ => None,
        };
    }
    let (next_gap, rest) = separator(rest)?;
    let (third, time) = match (first, part(rest)?) {
        // C's `asctime` puts the time before the year.
        (Month(_), (Digits(_, 1..=2), after)) if after.starts_with(':') => {
            let (clock, year) = rest.rsplit_once(' ')?;
            (part(year).filter(|(_, after)| after.is_empty())?.0, time_of_day(clock)?)
        }
        (_, (third, after)) => match after.strip_prefix(['.', '日', '일']).unwrap_or(after) {
            "" => (third, 0.0),
            clock => (third, time_of_day(clock.strip_prefix(['T', ' ', ',', '_', ':'])?)?),
        },
    };
    let days = |year, month, day| Some(days(year, month, day)? + time);
    match (first, second, third) {
        (Month(_), ..) => everywhere(days(third, first, second)),
        (Digits(_, 4), Month(_), _) => everywhere(days(first, second, third)),
        (Digits(_, 2), Month(_), Digits(_, ..=2)) if is_year_first => {
            everywhere(days(first, second, third))
        }
        (_, Month(_), _) => everywhere(days(third, second, first))
            .or_else(|| days(first, second, third).and(Some([None; 3]))),
        _ if gap != next_gap || gap == ' ' => None,
        (Digits(_, 4), ..) => everywhere(days(first, second, third)),
        // `1.2.10` and the like are version numbers, not dates.
        (Digits(_, a), Digits(_, b), Digits(_, 2)) if gap != '/' && a + b < 4 => None,
        _ => {
            let all = [
                days(third, second, first),
                days(third, first, second),
                days(first, second, third),
            ];
            all.iter().any(Option::is_some).then_some(all)
        }
    }
}

/// The first two parts of `text`, the mark between them, and what follows.
fn two_parts(text: &str) -> Option<(Part, char, Part, &str)> {
    let (first, rest) = part(text)?;
    // Statistical offices write a month as `2021M01`.
    let month = rest.strip_prefix('M').filter(|month| month.parse::<u8>().is_ok());
    let (gap, rest) = month.map(|month| ('M', month)).or_else(|| separator(rest))?;
    let (second, rest) = part(rest)?;
    Some((first, gap, second, rest))
}

/// Whether `cell` looks like a date that has no [`readings`]: `Jan-21`, whose number may be a day or
/// a year; a quarter or a week, such as `2021Q1`; or a date before an unknown time or zone.
pub fn is_unread(cell: &str) -> bool {
    use Part::{Digits, Month};

    let is_period = |(year, _, rest): (u32, usize, &str)| {
        let number = rest.trim_start_matches(['-', ' ']).strip_prefix(['Q', 'W']);
        YEARS.contains(&year) && number.is_some_and(|number| number.parse::<u8>().is_ok())
    };
    matches!(
        two_parts(cell),
        Some((Month(_), _, Digits(_, 2), "") | (Digits(_, 1..=2), _, Month(_), ""))
    ) || digits(cell).is_some_and(is_period)
        || cell.split_once([' ', 'T']).is_some_and(|(day, _)| readings(day, false).is_some())
}

/// Whether the number `cell` also spells a day or a month, as `20240131` and `202401` do.
pub fn is_compact(cell: &str) -> bool {
    let day = match (cell.len(), cell.parse::<u32>()) {
        (8, Ok(day)) => day,
        (6, Ok(month)) => 100 * month + 1,
        _ => return false,
    };
    let pair = |value| Part::Digits(value % 100, 2);
    days(Part::Digits(day / 10_000, 4), pair(day / 100), pair(day)).is_some()
}

/// Whether `cell` may be two years, as `2009-10` may.
pub fn is_season(cell: &str) -> bool {
    let years =
        cell.split_once(['-', '/']).map(|(from, to)| (from.parse::<u16>(), to.parse::<u16>()));
    matches!(years, Some((Ok(from), Ok(to))) if from % 100 + 1 == to)
}

/// The day of a date that names only its month.
const FIRST: Part = Part::Digits(1, 1);

fn days(year: Part, month: Part, day: Part) -> Option<f64> {
    let year = match year {
        Part::Digits(year, 4) if YEARS.contains(&year) || year == 9999 => year,
        Part::Digits(year, 2) => year + if year < PIVOT { 2000 } else { 1900 },
        _ => return None,
    };
    let (Part::Digits(month, 1..=2) | Part::Month(month), Part::Digits(day, 1..=2)) = (month, day)
    else {
        return None;
    };
    let month = Month::try_from(month as u8).ok()?;
    let date = Date::from_calendar_date(year as i32, month, day as u8).ok()?;
    Some(f64::from(date.to_julian_day() - EPOCH))
}

fn without_weekday(cell: &str) -> &str {
    let weekdays = ["Mon", "Tue", "Wed", "Thu", "Fri", "Sat", "Sun"];
    let rest = || cell.trim_start_matches(char::is_alphabetic).trim_start_matches([',', ' ']);
    if cell.get(..3).is_some_and(|start| weekdays.contains(&start)) { rest() } else { cell }
}

/// The number or the English month at the start of `text`, and what follows it.
fn part(text: &str) -> Option<(Part, &str)> {
    if let Some((value, length, rest)) = digits(text) {
        let ordinal = ["st", "nd", "rd", "th"].iter().find_map(|ending| rest.strip_prefix(ending));
        return Some((Part::Digits(value, length), ordinal.unwrap_or(rest)));
    }
    let (word, rest) = text.split_at(text.bytes().take_while(u8::is_ascii_alphabetic).count());
    let word = if word.eq_ignore_ascii_case("sept") { "Sep" } else { word };
    let (name, _) = parse(word, MONTH).filter(|(_, after)| after.is_empty())?;
    Some((Part::Month(name.month()? as u32), rest))
}

/// What the start of `text` holds in this `format`, and the rest.
fn parse(text: &str, format: Format) -> Option<(Parsed, &str)> {
    let mut parsed = Parsed::new();
    let rest = parsed.parse_items(text.as_bytes(), format).ok()?;
    Some((parsed, &text[text.len() - rest.len()..]))
}

/// The value and the number of the one to four digits at the start of `text`, and the rest.
fn digits(text: &str) -> Option<(u32, usize, &str)> {
    let length = text.bytes().take_while(u8::is_ascii_digit).count();
    Some((text[..length].parse().ok().filter(|_| length <= 4)?, length, &text[length..]))
}

/// The mark between two parts, and what follows it. A month's name needs none, as in `31JAN2024`.
fn separator(text: &str) -> Option<(char, &str)> {
    let first = text.chars().next()?;
    let gap = match first {
        '-' | '/' | '.' => first,
        ' ' | ',' => ' ',
        '年' | '月' | '년' | '월' => '/',
        _ => return first.is_ascii_alphanumeric().then_some((' ', text)),
    };
    Some((gap, text[first.len_utf8()..].trim_start_matches(' ')))
}

/// The fraction of a day in such as `12:30:15.5+01:00` or `1:30 PM`, in UTC.
fn time_of_day(text: &str) -> Option<f64> {
    // ISO 8601 may end a day with 24:00, after which no time can have passed.
    let end = text.trim_start().strip_prefix("24").map(|rest| format!("0{rest}"));
    let (clock, rest) = parse(end.as_deref().unwrap_or(text.trim_start()), CLOCK)?;
    let (half, zone) = parse(rest.trim_start(), HALF)?;
    let hour = match (clock.hour_24()?, half.hour_12_is_pm()) {
        (hour @ ..=12, Some(is_pm)) => hour % 12 + 12 * u8::from(is_pm),
        (hour, half) => half.is_none().then_some(hour)?,
    };
    let minutes = 60.0 * f64::from(hour) + f64::from(clock.minute()?);
    let nanoseconds = f64::from(clock.subsecond().unwrap_or(0));
    let seconds = 60.0 * minutes + (f64::from(clock.second().unwrap_or(0)) + nanoseconds / 1e9);
    let seconds = if end.is_some() { (seconds == 0.0).then_some(86_400.0)? } else { seconds };
    // A name after an offset, as in `+0530 IST`, adds nothing to it.
    let east = match ZONES.iter().find(|(name, _)| *name == zone.trim_start()) {
        Some(&(_, hours)) => 3600 * i32::from(hours),
        None => UtcOffset::parse(zone.split_whitespace().next()?, OFFSET).ok()?.whole_seconds(),
    };
    Some((seconds - f64::from(east)) / 86_400.0)
}
