//! Each model gives back exactly what it was given, whatever that is.

use super::heights::{PyramidTile, pyramid_shape};
use super::streams::{BlockDecoder, BlockEncoder, Coder, Unpacked};
use super::{normals, pictures};
use crate::map::manifest::Manifest;
use crate::map::quad::Quad;
use crate::mesh::heightfield::Heightfield;
use glam::UVec2;
use proptest::collection::vec;
use proptest::prelude::*;

/// Heights that are as unlike their neighbours as they can be, and heights that are multiples of a power of two.
fn awkward_heights(count: usize) -> impl Strategy<Value = Vec<i16>> {
    let height = prop_oneof![Just(0), Just(i16::MAX), 0..=i16::MAX];
    (vec(height, count), 0..16)
        .prop_map(|(heights, shift)| heights.iter().map(|height| height >> shift << shift).collect())
}

fn square_of_heights() -> impl Strategy<Value = Vec<i16>> {
    (0..5u32).prop_flat_map(|power| awkward_heights((2usize.pow(power) + 1).pow(2)))
}

fn tile_of(samples: Vec<i16>) -> PyramidTile {
    PyramidTile { steps: samples.len().isqrt() - 1, samples }
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 40, rng_seed: proptest::test_runner::RngSeed::Fixed(1), ..Default::default() })]

    #[test]
    fn numbers_and_flags_come_back(numbers in vec((any::<i32>(), 0..32), 0..200)) {
        let numbers: Vec<i32> = numbers.iter().map(|(number, shift)| number >> shift).chain([i32::MIN, i32::MAX]).collect();
        let mut encoder = BlockEncoder::<3>::new();
        for &number in &numbers {
            encoder.number(1, number);
            encoder.flag(2, number % 3 == 0);
        }
        let block = Unpacked::of(&encoder.finish().unwrap()).unwrap();
        let mut decoder = BlockDecoder::<3>::new(&block).unwrap();
        for &number in &numbers {
            prop_assert_eq!(decoder.number(1, 0), number);
            prop_assert_eq!(decoder.flag(2, false), number % 3 == 0);
        }
        prop_assert!(!decoder.is_overrun());
        decoder.number(1, 0);
        prop_assert!(decoder.is_overrun() && decoder.finish().is_err());
    }

    #[test]
    fn a_root_of_any_heights_comes_back(samples in square_of_heights()) {
        let tile = tile_of(samples.clone());
        let block = tile_of(samples).encode(Quad::ROOT).unwrap();
        prop_assert_eq!(PyramidTile::decode(&block, tile.steps, Quad::ROOT, None).unwrap(), tile);
    }

    #[test]
    fn any_texels_come_back_as_colours_and_as_normals(
        texels in vec(any::<[u8; 3]>(), 64),
        heights in awkward_heights(81),
        power in -12..=6,
    ) {
        prop_assert_eq!(&pictures::decode_tile(&pictures::encode_tile(&texels).unwrap(), 8).unwrap(), &texels);

        let grid = Manifest::new("", 1e-6, 10f64.powi(power), 8, UVec2::ONE).geometry();
        let derived = normals::derive(&tile_of(heights), &grid, Quad::ROOT);
        let block = normals::encode(&texels, derived.clone()).unwrap();
        prop_assert_eq!(normals::decode(&block, derived).unwrap(), texels);
    }

    #[test]
    fn any_mask_comes_back(greys in vec(any::<u8>(), 25)) {
        prop_assert_eq!(pictures::decode_mask(&pictures::encode_mask(&greys).unwrap(), 5).unwrap(), Some(greys));
    }
}

#[test]
fn a_tile_comes_back_from_a_parent_whose_heights_are_rounder_than_its_own() {
    let size = 512;
    let height = |index: i32| (index % (size + 1) * 31 + index / (size + 1) * 5) as i16;
    let samples: Vec<_> = (0..(size + 1).pow(2)).map(height).collect();
    let cell = Heightfield { samples: &samples, size };
    let steps = pyramid_shape(size as u32).tile_size as usize;
    let root = PyramidTile::of_cell(cell, Quad::ROOT);
    for quad in Quad::ROOT.children() {
        let block = PyramidTile::of_cell(cell, quad).encode(quad).unwrap();
        assert!(block.len() < 200, "a plane is predicted exactly");
        let tile = PyramidTile::decode(&block, steps, quad, Some(&root)).unwrap();
        assert!(tile == PyramidTile::of_cell(cell, quad), "{quad}");
    }
}

#[test]
fn level_ground_faces_up_and_a_slope_of_one_in_one_faces_half_way() {
    let grid = Manifest::new("", 10.0, 0.5, 2, UVec2::ONE).geometry();
    let falls_to_the_east = tile_of(vec![20, 20, 0, 20, 20, 0, 20, 20, 0]);
    let derived = normals::derive(&falls_to_the_east, &grid, Quad::ROOT);
    assert_eq!(derived[..2], [[128, 128, 255], [218, 128, 218]]);
    assert!(normals::encode(&derived, derived.clone()).unwrap().is_empty());
}
