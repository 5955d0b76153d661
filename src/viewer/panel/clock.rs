//! The panel's date and time of day, which place the sun on a map of somewhere on Earth.

use crate::geo::moment::{Date, Moment, SECONDS_IN_A_DAY, YEARS};
use crate::geo::place::Place;
use crate::geo::sun::sun_over;
use crate::render::settings::Settings;
use egui::{DragValue, Slider, Ui};
use std::time::SystemTime;

/// The sun crosses this many degrees of longitude in an hour.
const DEGREES_IN_AN_HOUR: f64 = 15.0;
/// The hours by which the world's clocks are ahead of UTC.
const OFFSETS: std::ops::RangeInclusive<f64> = -12.0..=14.0;

/// Shows the switch, and the date and time while it is on. `kept` is the moment that they were last set to.
pub fn show(ui: &mut Ui, settings: &mut Settings, kept: &mut Option<Moment>, place: Option<&Place>) {
    let Some(place) = place.filter(|place| place.is_on_earth()) else { return };
    let sun_at = |moment| sun_over(Some(place), moment).ok();

    // Moving the sun by its own sliders turns the switch off.
    let was_on = settings.sun.is_some() && settings.sun == kept.and_then(sun_at);
    let mut is_on = was_on;
    ui.checkbox(&mut is_on, "sun by date and time");
    if is_on {
        let moment = kept.get_or_insert_with(|| noon_today(place));
        ui.horizontal(|ui| date_and_offset(ui, moment));
        time_of_day(ui, moment);
        settings.sun = sun_at(*moment);
    } else if was_on {
        settings.sun = None;
    }
}

/// Noon by the whole hour of offset that suits the map's longitude, since the clocks that are kept there are not known.
fn noon_today(place: &Place) -> Moment {
    let days = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs() / u64::from(SECONDS_IN_A_DAY);
    Moment {
        date: (0..days).fold(Date::UNIX_EPOCH, |date, _| date.next()),
        seconds: SECONDS_IN_A_DAY / 2,
        offset_minutes: 60 * (place.middle_lat_lon().y / DEGREES_IN_AN_HOUR).round() as i32,
    }
}

fn date_and_offset(ui: &mut Ui, moment: &mut Moment) {
    let date = &mut moment.date;
    ui.add(DragValue::new(&mut date.year).range(YEARS).speed(0.1)).on_hover_text("year");
    ui.add(DragValue::new(&mut date.month).range(1..=12).speed(0.05)).on_hover_text("month");
    let last_day = date.days_in_month();
    date.day = date.day.min(last_day);
    ui.add(DragValue::new(&mut date.day).range(1..=last_day).speed(0.1)).on_hover_text("day");

    let mut hours = f64::from(moment.offset_minutes) / 60.0;
    let offset = DragValue::new(&mut hours).range(OFFSETS).clamp_existing_to_range(false).speed(0.05);
    if ui.add(offset.custom_formatter(|hours, _| format!("{hours:+.2}")).prefix("UTC ")).changed() {
        // Every clock in use is off UTC by whole quarters of an hour.
        moment.offset_minutes = 15 * (4.0 * hours).round() as i32;
    }
}

fn time_of_day(ui: &mut Ui, moment: &mut Moment) {
    let as_text = |minutes: f64, _| format!("{:02}:{:02}", minutes as u32 / 60, minutes as u32 % 60);
    let from_text = |text: &str| {
        let (hour, minute) = text.split_once(':').unwrap_or((text, "0"));
        Some(60.0 * hour.trim().parse::<f64>().ok()? + minute.trim().parse::<f64>().ok()?)
    };
    let mut minutes = moment.seconds / 60;
    let slider = Slider::new(&mut minutes, 0..=SECONDS_IN_A_DAY / 60 - 1).text("time of day");
    if ui.add(slider.custom_formatter(as_text).custom_parser(from_text)).changed() {
        moment.seconds = 60 * minutes;
    }
}
