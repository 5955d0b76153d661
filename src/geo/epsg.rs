//! The EPSG codes, from two tables that `benchmarks/epsg.py` makes.
//!
//! A row of `epsg.tsv` has a code, how well its datum shift fits, its unit, its PROJ string, and `3D` if it has a
//! third axis. A row of `datums.tsv` has the code of a geographic system and the names of its datum.

use std::collections::HashMap;
use std::sync::LazyLock;

/// A horizontal or a vertical coordinate system.
#[derive(Clone, Copy)]
pub struct EpsgSystem {
    pub code: u16,
    /// The metres or degrees in a unit. It is negative for a system that counts depths.
    pub unit: f64,
    /// A PROJ string, which is empty for a vertical system.
    pub definition: &'static str,
    /// Whether no single shift brings the datum within 20 m of WGS 84 everywhere.
    pub is_rough: bool,
    /// Whether it has a third axis, which is the height above its ellipsoid.
    pub is_3d: bool,
}

impl EpsgSystem {
    /// Parses a row of `epsg.tsv`. A comment gives `None`.
    fn parse(row: &'static str) -> Option<Self> {
        let mut fields = row.split('\t');
        let code = fields.next()?.parse().ok()?;
        let is_rough = fields.next()? == "rough";
        let unit = fields.next()?.parse().ok()?;
        let definition = fields.next().unwrap_or_default();
        let is_3d = fields.next() == Some("3D");
        Some(Self { code, unit, definition, is_rough, is_3d })
    }

    fn is_vertical(&self) -> bool {
        self.definition.is_empty()
    }
}

static SYSTEMS: LazyLock<HashMap<u16, EpsgSystem>> = LazyLock::new(|| {
    let systems = include_str!("epsg.tsv").lines().filter_map(EpsgSystem::parse);
    systems.map(|system| (system.code, system)).collect()
});

/// The geographic or projected system with this code.
pub fn horizontal(code: u16) -> Option<EpsgSystem> {
    SYSTEMS.get(&code).copied().filter(|system| !system.is_vertical())
}

/// The metres in the unit of a vertical system, negative if the system counts depths.
pub fn vertical_unit(code: u16) -> Option<f64> {
    let system = SYSTEMS.get(&code)?;
    system.is_vertical().then_some(system.unit)
}

/// Whether a code, where that of a vertical system is expected, stands for heights above an ellipsoid. EPSG has no
/// vertical systems for those, so writers put the code of a geographic system there.
pub fn means_ellipsoidal_heights(code: u16) -> bool {
    horizontal(code).is_some()
}

/// The code of the geographic system on the datum that EPSG, GDAL or Esri calls `name`.
pub fn on_datum_named(name: &str) -> Option<u16> {
    // Esri starts the name of every datum with "D_". The plus sign is kept, since it tells CH1903+ from CH1903.
    let name = name.strip_prefix("D_").unwrap_or(name).to_lowercase();
    let wanted: String = name.chars().filter(|&c| c.is_ascii_alphanumeric() || c == '+').collect();
    for row in include_str!("datums.tsv").lines() {
        if let Some((code, names)) = row.split_once('\t')
            && names.split(' ').any(|known| known == wanted)
        {
            return code.parse().ok();
        }
    }
    None
}
