//! The one transform from map space to drawn space.
//!
//! *Map space* is the ground as it is: +X east, +Y up and +Z south, in true metres from the map's north-west corner.
//! Terrains, settings and everything that is told to a person are in it. *Drawn space* is the ground as it is shown,
//! with its elevations exaggerated. Cameras, depths, culling, the error and the shaders are in that.
//!
//! A value that has been transformed is a [`Drawn`], so a function's signature says which space it needs.
//!
//! The Earth's [curvature](super::curvature) is one more step. It depends on the eye, so a view takes it.

use glam::DVec3;

/// Carries map space to drawn space, and back.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MapToDrawn {
    /// Every elevation is drawn this many times as high.
    exaggeration: f64,
}

impl MapToDrawn {
    /// Draws the ground as it is.
    pub const IDENTITY: Self = Self { exaggeration: 1.0 };

    pub fn new(exaggeration: f64) -> Self {
        Self { exaggeration }
    }

    /// Drawn metres in one true metre of height.
    pub fn vertical_scale(self) -> f64 {
        self.exaggeration
    }

    pub fn is_exaggerated(self) -> bool {
        self.exaggeration != 1.0
    }

    /// A true elevation, or a difference of two, as it is drawn.
    pub fn elevation(self, metres: f64) -> f64 {
        metres * self.exaggeration
    }

    /// A point of the map as it is drawn.
    pub fn point(self, point: DVec3) -> DVec3 {
        point.with_y(self.elevation(point.y))
    }

    /// How far a point of the map is moved. Objects are moved whole, so that they stand on the ground at their own size.
    pub fn displacement(self, point: DVec3) -> DVec3 {
        DVec3::Y * point.y * (self.exaggeration - 1.0)
    }

    /// The point of the map that is drawn at `point`.
    pub fn point_on_map(self, point: DVec3) -> DVec3 {
        point.with_y(point.y / self.exaggeration)
    }

    /// The direction on the map that is drawn as `direction`.
    pub fn direction_on_map(self, direction: DVec3) -> DVec3 {
        direction.with_y(direction.y / self.exaggeration)
    }

    /// A value with all its elevations carried to drawn space.
    pub fn apply<T: InMapSpace>(self, value: &T) -> Drawn<T> {
        Drawn { value: value.transformed(self), space: self }
    }
}

impl Default for MapToDrawn {
    fn default() -> Self {
        Self::IDENTITY
    }
}

/// A value that holds true elevations.
pub trait InMapSpace {
    /// The same value with each elevation as `space` draws it. Call [`MapToDrawn::apply`], which marks the result.
    fn transformed(&self, space: MapToDrawn) -> Self;
}

/// A value whose elevations are in drawn space.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Drawn<T> {
    value: T,
    /// The transform that it has been through.
    pub space: MapToDrawn,
}

impl<T> std::ops::Deref for Drawn<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.value
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::terrain::fake;

    #[test]
    fn a_point_is_raised_and_comes_back() {
        let space = MapToDrawn::new(4.0);
        let point = DVec3::new(3.0, -5.0, 7.0);
        assert_eq!(space.point(point), DVec3::new(3.0, -20.0, 7.0));
        assert_eq!(point + space.displacement(point), space.point(point));
        assert_eq!(space.point_on_map(space.point(point)), point);
    }

    #[test]
    fn a_drawn_grid_puts_a_height_where_the_transform_puts_its_elevation() {
        let mut metadata = fake::metadata(fake::GRID, 1);
        metadata.grid.base_elevation = 300.0;
        metadata.environment.water_level = Some(310.0);
        let drawn = MapToDrawn::new(2.0).apply(&metadata);
        assert_eq!(drawn.grid.elevation(25.0), 650.0);
        assert_eq!(drawn.grid.spacing, metadata.grid.spacing);
        assert_eq!(drawn.environment.water_level, Some(620.0));
        assert_eq!(drawn.true_height_unit(), metadata.grid.height_unit);
    }
}
