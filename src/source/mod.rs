//! The way from files, or a generator, to ground that can be baked or drawn.
//!
//! 1. [`decode`] opens a file of any format as a [`raster`], and [`georef`] says where it lies. [`tiles`] does both for
//!    web map tiles.
//! 2. [`mosaic`] settles what each file's values mean, and puts all the files on one grid of squares.
//! 3. [`analysis`] decides, from exact or sampled statistics, what is no data, what each void becomes, and where the
//!    water is.
//! 4. [`dem`] runs those steps, and holds the result. [`fractal`] makes one up instead.
//! 5. [`imagery`] drapes colour over it.
//!
//! Every step is given a [`context`], which says how to read and collects what the user should be told.

pub mod analysis;
pub mod context;
pub mod decode;
pub mod dem;
pub mod fractal;
pub mod georef;
pub mod imagery;
pub mod mosaic;
pub mod raster;
pub mod tiles;
