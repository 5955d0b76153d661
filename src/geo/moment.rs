//! A date and a time of day with their offset from UTC, as RFC 3339 writes them.

use crate::support::error::Error;
use std::ops::RangeInclusive;

/// The Gregorian calendar's first whole year, and the last for which the slowing of the Earth's spin has an estimate.
pub const YEARS: RangeInclusive<u32> = 1583..=3000;
pub const SECONDS_IN_A_DAY: u32 = 24 * 3600;

/// A day of the Gregorian calendar. Months and days count from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Date {
    pub year: u32,
    pub month: u32,
    pub day: u32,
}

impl Date {
    pub const UNIX_EPOCH: Self = Self { year: 1970, month: 1, day: 1 };

    pub fn days_in_month(self) -> u32 {
        let is_leap_year = self.year.is_multiple_of(if self.year.is_multiple_of(100) { 400 } else { 4 });
        match self.month {
            2 => 28 + u32::from(is_leap_year),
            4 | 6 | 9 | 11 => 30,
            _ => 31,
        }
    }

    pub fn next(self) -> Self {
        if self.day < self.days_in_month() {
            Self { day: self.day + 1, ..self }
        } else {
            Self { year: self.year + self.month / 12, month: self.month % 12 + 1, day: 1 }
        }
    }

    fn previous(self) -> Self {
        match self {
            Self { month: 1, day: 1, .. } => Self { year: self.year - 1, month: 12, day: 31 },
            Self { day: 1, .. } => {
                let month_before = Self { month: self.month - 1, ..self };
                Self { day: month_before.days_in_month(), ..month_before }
            }
            _ => Self { day: self.day - 1, ..self },
        }
    }
}

/// A moment, to the second, as a clock somewhere shows it.
///
/// It is parsed from text such as `2003-10-17T12:30:30-07:00` or `2024-06-21 04:30Z`. The seconds may be left out, but
/// not the offset from UTC.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Moment {
    pub(crate) date: Date,
    /// The seconds since that clock's midnight.
    pub(crate) seconds: u32,
    /// The minutes by which the clock is ahead of UTC, which are less than a day's.
    pub(crate) offset_minutes: i32,
}

impl Moment {
    /// The same moment by a clock that keeps UTC.
    pub(crate) fn in_utc(self) -> Self {
        let seconds = self.seconds as i32 - 60 * self.offset_minutes;
        let date = match seconds.div_euclid(SECONDS_IN_A_DAY as i32) {
            0 => self.date,
            ..0 => self.date.previous(),
            1.. => self.date.next(),
        };
        Self { date, seconds: seconds.rem_euclid(SECONDS_IN_A_DAY as i32) as u32, offset_minutes: 0 }
    }

    /// The clock's hour, minute and second.
    pub(crate) fn time_of_day(self) -> [u32; 3] {
        [self.seconds / 3600, self.seconds / 60 % 60, self.seconds % 60]
    }
}

impl std::str::FromStr for Moment {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        let refuse = |cause: &str| Error::Invalid(format!("{text:?} {cause}"));
        let malformed = || refuse("is not a date and a time like 2003-10-17T12:30:30-07:00");

        let (date, time) = text.trim().split_once(['T', 't', ' ']).ok_or_else(malformed)?;
        let (time, offset) = time.split_at(time.find(['Z', 'z', '+', '-']).unwrap_or(time.len()));
        let date = parse_date(date).ok_or_else(malformed)?;
        let seconds = parse_time_of_day(time.trim_end()).ok_or_else(malformed)?;
        if offset.is_empty() {
            return Err(refuse("has no offset from UTC; end it with Z, or with one like +02:00"));
        }
        let offset_minutes = parse_offset(offset).ok_or_else(malformed)?;
        if !YEARS.contains(&date.year) {
            return Err(refuse(&format!("is not in the years from {} to {}", YEARS.start(), YEARS.end())));
        }
        if !(1..=12).contains(&date.month) || !(1..=date.days_in_month()).contains(&date.day) {
            return Err(refuse("names a day that the calendar does not have"));
        }
        Ok(Self { date, seconds, offset_minutes })
    }
}

impl std::fmt::Display for Moment {
    fn fmt(&self, out: &mut std::fmt::Formatter) -> std::fmt::Result {
        let Date { year, month, day } = self.date;
        let [hour, minute, second] = self.time_of_day();
        let sign = if self.offset_minutes < 0 { '-' } else { '+' };
        let offset = self.offset_minutes.abs();
        write!(out, "{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}")?;
        write!(out, "{sign}{:02}:{:02}", offset / 60, offset % 60)
    }
}

/// A number that is all digits, and is below `end`.
fn number_below(end: u32, digits: &str) -> Option<u32> {
    digits.parse().ok().filter(|&number| number < end && !digits.starts_with('+'))
}

fn parse_date(text: &str) -> Option<Date> {
    let numbers: Option<Vec<_>> = text.split('-').map(|digits| number_below(u32::MAX, digits)).collect();
    let [year, month, day] = numbers?.try_into().ok()?;
    Some(Date { year, month, day })
}

/// The seconds since midnight. The sun moves too little in a second for a fraction or a leap second to matter.
fn parse_time_of_day(text: &str) -> Option<u32> {
    let (hour, rest) = text.split_once(':')?;
    let (minute, second) = rest.split_once(':').unwrap_or((rest, "0"));
    let (second, fraction) = second.split_once('.').unwrap_or((second, ""));
    let seconds = 3600 * number_below(24, hour)? + 60 * number_below(60, minute)? + number_below(61, second)?.min(59);
    fraction.bytes().all(|digit| digit.is_ascii_digit()).then_some(seconds)
}

/// The minutes in `Z`, `+02`, `+0530` or `-07:00`.
fn parse_offset(text: &str) -> Option<i32> {
    if text.eq_ignore_ascii_case("z") {
        return Some(0);
    }
    let digits = text.strip_prefix(['+', '-'])?;
    let run_together = digits.split_at_checked(2).filter(|_| digits.len() == 4);
    let (hours, minutes) = digits.split_once(':').or(run_together).unwrap_or((digits, "0"));
    let minutes = (60 * number_below(24, hours)? + number_below(60, minutes)?) as i32;
    Some(if text.starts_with('-') { -minutes } else { minutes })
}
