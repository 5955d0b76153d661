//! A table of points, as spreadsheets save it.

use super::header::{PlaceColumns, TableHeader};
use super::numbers::{self, Axis};
use super::properties::{self, Properties, PropertyValue, Role, place_in};
use super::reading::{self, Checked, DoubtKind, Flaw, Reading, quoted};
use super::rows::TableRow;
use crate::overlay::model::{Feature, Figure};
use glam::DVec2;

/// The headings of a column that holds only the hemisphere of the coordinate before it.
const HEMISPHERE_WORDS: &str = "ns ew we hem hemisphere latref lonref latdir londir gpslatituderef gpslongituderef";
const TOTAL_WORDS: &str = "total totals grandtotal sum summe gesamt totale totaal итого 合计 合計";

pub fn read(text: &str, reading: &mut Reading) -> Checked<()> {
    let header = TableHeader::find(text)?;
    let mut rows = header.rows.clone();
    // Where commas are decimal marks, spreadsheets put semicolons between fields.
    let decimal_mark = if rows.separator == ';' { ',' } else { '.' };
    let mut table = Table { header, decimal_mark, sum: DVec2::ZERO, has_points: false };
    while let Some(row) = rows.next_row()? {
        if row.filled_length() > 0 {
            table.read_row(row, reading)?;
        }
    }
    Ok(())
}

/// The text of a row's coordinates.
struct PlaceText<'a> {
    latitude: &'a str,
    longitude: &'a str,
    elevation: Option<&'a str>,
}

impl PlaceText<'_> {
    fn has_digits(&self) -> bool {
        [self.latitude, self.longitude].iter().any(|text| text.contains(char::is_numeric))
    }
}

struct Table<'a> {
    header: TableHeader<'a>,
    /// The decimal mark that the coordinates last had. It tells whether an elevation of `1,234` has thousands.
    decimal_mark: char,
    /// The sums of the longitudes and the latitudes so far, by which a row of totals is known.
    sum: DVec2,
    has_points: bool,
}

impl Table<'_> {
    fn read_row(&mut self, mut row: TableRow, reading: &mut Reading) -> Checked<()> {
        let is_comment = row.field(0).starts_with('#') && self.lon_lat(&row).is_err();
        if is_comment {
            return Ok(());
        }
        self.fit_to_header(&mut row)?;

        let place = self.place_text(&row)?;
        let is_blank = reading::is_missing(place.latitude) && reading::is_missing(place.longitude);
        // Words in place of the first coordinates are units, or more of the header.
        let is_subheading = !self.has_points && !place.has_digits();
        if is_blank || is_subheading {
            let had_units = self.take_units(&row);
            if !had_units {
                reading.doubt(DoubtKind::RowWithoutPlace, row.at, || "a row with no coordinates is left out".into());
            }
            return Ok(());
        }
        let lon_lat = self.lon_lat(&row);
        if self.is_totals(&row, lon_lat.as_ref().ok()) {
            reading.doubt(DoubtKind::Totals, row.at, || "a row of totals is left out".into());
            return Ok(());
        }
        let lon_lat = lon_lat?;
        self.sum += lon_lat;
        self.has_points = true;
        let mut characters = place.latitude.chars().chain(place.longitude.chars());
        self.decimal_mark = characters.find(|mark| matches!(mark, '.' | ',')).unwrap_or(self.decimal_mark);

        let elevation = place.elevation.and_then(numbers::plain);
        let mut point = [Feature::new(Figure::Point(reading.position(row.at, lon_lat, elevation)?))];
        let mut properties = Properties::default();
        for (role, text) in self.header.roles.iter().zip(&row.fields) {
            if let Some(role) = *role {
                properties.set(reading, role, PropertyValue { at: row.at, text, decimal_mark: self.decimal_mark });
            }
        }
        properties.apply(&mut point);
        let [point] = point;
        reading.add(row.at, point)
    }

    /// Fails if a row has more fields than the header, since its columns may then have slipped. Between spaces, the
    /// extra ones are words of a name in the last column.
    fn fit_to_header(&self, row: &mut TableRow) -> Checked<()> {
        let columns = self.header.headings.len();
        let found = row.filled_length();
        if found <= columns {
            return Ok(());
        }
        let separator = self.header.rows.separator;
        if separator == ' ' && matches!(self.header.roles.last(), Some(Some(Role::Name { .. }))) {
            let name = row.fields.split_off(columns - 1).join(" ");
            row.fields.push(name.into());
            return Ok(());
        }
        let advice = format!("put quotes round any field that holds {separator:?}");
        Err(Flaw::new(row.at, format!("it has {found} fields and the header has {columns}; {advice}")))
    }

    fn place_text<'r>(&self, row: &'r TableRow) -> Checked<PlaceText<'r>> {
        let text = match self.header.place {
            PlaceColumns::Apart { latitude, longitude } => {
                PlaceText { latitude: row.field(latitude), longitude: row.field(longitude), elevation: None }
            }
            PlaceColumns::Together { column, is_latitude_first } => {
                let both = row.field(column).trim_matches(['(', ')']);
                let halves = [";", "/", ", ", " ", ","].into_iter().find_map(|between| both.split_once(between));
                let (first, second) = halves.unwrap_or((both, ""));
                let [latitude, longitude] = if is_latitude_first { [first, second] } else { [second, first] };
                PlaceText { latitude, longitude, elevation: None }
            }
            PlaceColumns::Geometry { column } => point_text(row.field(column)).ok_or_else(|| {
                let found = quoted(row.field(column));
                Flaw::new(row.at, format!("{found} is no point; save lines and polygons as GeoJSON or KML"))
            })?,
        };
        Ok(text)
    }

    fn lon_lat(&self, row: &TableRow) -> Checked<DVec2> {
        let place = self.place_text(row)?;
        let mut latitude = reading::coordinate(row.at, place.latitude, Axis::Latitude)?;
        let mut longitude = reading::coordinate(row.at, place.longitude, Axis::Longitude)?;
        if let PlaceColumns::Apart { latitude: north_column, longitude: east_column } = self.header.place {
            latitude = self.in_hemisphere(row, north_column, Axis::Latitude, latitude);
            longitude = self.in_hemisphere(row, east_column, Axis::Longitude, longitude);
        }
        Ok(DVec2::new(longitude, latitude))
    }

    /// Gives the angle in a column the sign of the next column's letter, if that column is for hemispheres.
    fn in_hemisphere(&self, row: &TableRow, column: usize, axis: Axis, degrees: f64) -> f64 {
        let sign = row.field(column + 1).chars().next().and_then(|letter| axis.sign_of(letter));
        let is_for_hemispheres = |words: &Vec<String>| place_in(HEMISPHERE_WORDS, &words.concat()).is_some();
        match sign {
            Some(sign) if self.header.headings.get(column + 1).is_some_and(is_for_hemispheres) => sign * degrees.abs(),
            _ => degrees,
        }
    }

    /// Takes the unit of elevations from a row of units under the header. Returns whether there was one.
    fn take_units(&mut self, row: &TableRow) -> bool {
        let mut has_unit = false;
        for (column, role) in self.header.roles.iter_mut().enumerate() {
            if let Some(Role::Elevation { unit, .. }) = role
                && !self.has_points
                && let Some(metres) = numbers::metres_in(row.field(column).trim_matches(['(', ')', '[', ']']))
            {
                *unit = metres;
                has_unit = true;
            }
        }
        has_unit
    }

    /// Whether a row is called a total, and has either no place or the sums of those above. A point may be called that.
    fn is_totals(&self, row: &TableRow, lon_lat: Option<&DVec2>) -> bool {
        // A spreadsheet may round its sums to whole numbers.
        let could_be_sums = lon_lat.is_none_or(|lon_lat| lon_lat.abs_diff_eq(self.sum, 0.5));
        let is_total = |field: &str| place_in(TOTAL_WORDS, &properties::words_of(field).concat()).is_some();
        self.has_points && could_be_sums && row.fields.iter().any(|field| is_total(field))
    }
}

/// The numbers of `POINT (x y)` or `POINT Z (x y z)`. An empty field has empty ones.
fn point_text(text: &str) -> Option<PlaceText<'_>> {
    let (kind, inside) = text.split_once('(').unwrap_or((text, ""));
    let kind = kind.to_ascii_uppercase().replace(' ', "");
    let kind = kind.trim_start_matches("SRID=4326;");
    if !matches!(kind, "" | "POINT" | "POINTZ" | "POINTM" | "POINTZM" | "POINTEMPTY") {
        return None;
    }
    let mut numbers = inside.trim_end_matches(')').split_whitespace();
    let longitude = numbers.next().unwrap_or_default();
    let latitude = numbers.next().unwrap_or_default();
    Some(PlaceText { latitude, longitude, elevation: numbers.next().filter(|_| kind != "POINTM") })
}
