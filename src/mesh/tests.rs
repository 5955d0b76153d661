//! Properties of splitting, strips and skirts that hold for any ground, checked on the finished triangles.

use super::heightfield::{Heightfield, MeshSquare};
use super::refine::{MeasureOn, Refiner, VertexBudget};
use super::skirt::{SquareSide, hang_skirts};
use super::splits::Splits;
use super::strip::{MeshPoint, RESTART, StripBuilder, StripMesh, VertexSource, strip_triangles};
use super::triangle::{BintreeLayout, Diagonal};
use super::vertex::{Vertex, height_in, plan_area};
use glam::{DVec3, IVec2};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use std::collections::HashSet;

/// Rough ground, and the bintree to mesh it with.
#[derive(Debug)]
struct Ground {
    bintree: BintreeLayout,
    samples: Vec<i16>,
}

impl VertexSource for Ground {
    type Data = ();

    fn data_between(&self, _middle: IVec2, _from: &(), _to: &()) {}

    fn vertex(&self, point: &MeshPoint<()>) -> Vertex {
        Vertex::new(point.place, self.heights().at(point.place), 0)
    }
}

impl Ground {
    fn heights(&self) -> Heightfield<'_> {
        Heightfield { samples: &self.samples, size: self.bintree.size }
    }

    fn places(&self) -> impl Iterator<Item = IVec2> {
        let size = self.bintree.size;
        (0..=size).flat_map(move |y| (0..=size).map(move |x| IVec2::new(x, y)))
    }

    fn refined(&self, limit: f32, measure_on: MeasureOn) -> Splits {
        let mut refiner = Refiner::new(self.bintree, measure_on);
        refiner.refine(self.heights(), limit);
        refiner.into_splits()
    }

    fn mesh(&self, splits: &Splits, level: u32) -> StripMesh<()> {
        let corners = MeshSquare::whole(self.bintree.size).corners().map(|place| MeshPoint { place, data: () });
        StripBuilder::default().build(splits, level, corners, self)
    }
}

fn any_ground() -> impl Strategy<Value = Ground> {
    let diagonals = prop_oneof![Just(Diagonal::NorthWestToSouthEast), Just(Diagonal::NorthEastToSouthWest)];
    (0..6u32, diagonals).prop_flat_map(|(power, diagonal)| {
        let bintree = BintreeLayout { size: 1 << power, diagonal };
        // Spikes on gentle ground put large triangles beside small ones.
        let heights = prop_oneof![30 => 0..20i16, 1 => 0..300i16];
        let count = (bintree.size as usize + 1).pow(2);
        prop::collection::vec(heights, count).prop_map(move |samples| Ground { bintree, samples })
    })
}

fn triangles(mesh: &StripMesh<()>, strip: &[u16]) -> Vec<[Vertex; 3]> {
    strip_triangles(strip).map(|triangle| triangle.map(|index| mesh.vertices[usize::from(index)])).collect()
}

/// Allows a number of vertices, wherever they are.
struct TotalBudget {
    left: i32,
}

impl VertexBudget for TotalBudget {
    fn spend(&mut self, _place: IVec2) {
        self.left -= 1;
    }

    fn is_exceeded(&self) -> bool {
        self.left < 0
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 64,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    })]

    #[test]
    fn a_refined_mesh_covers_every_sample_within_the_limit(ground in any_ground(), limit in 0.0..100f32) {
        let mesh = ground.mesh(&ground.refined(limit, MeasureOn::CallingThread), 0);
        let triangles = triangles(&mesh, &mesh.indices);
        prop_assert!(triangles.iter().all(|&triangle| plan_area(triangle) > 0));
        let area: i64 = triangles.iter().copied().map(plan_area).sum();
        prop_assert_eq!(area, 2 * i64::from(ground.bintree.size).pow(2));
        for place in ground.places() {
            let height = triangles.iter().find_map(|&triangle| height_in(triangle, place.as_dvec2(), 0.0)).unwrap();
            prop_assert!((height - f64::from(ground.heights().at(place))).abs() <= f64::from(limit));
        }
    }

    #[test]
    fn a_refined_mesh_has_no_t_junctions(ground in any_ground(), limit in 0.0..100f32) {
        let mesh = ground.mesh(&ground.refined(limit, MeasureOn::CallingThread), 0);
        let mut edges = HashSet::new();
        for triangle in triangles(&mesh, &mesh.indices) {
            let [a, b, c] = triangle.map(Vertex::place);
            edges.extend([[a, b], [b, c], [c, a]]);
        }
        for &[from, to] in &edges {
            let twice_middle = from + to;
            let is_on_border = twice_middle.min_element() == 0 || twice_middle.max_element() == 2 * mesh.square.size;
            prop_assert!(is_on_border || edges.contains(&[to, from]));
        }
    }

    #[test]
    fn each_level_is_the_mesh_that_its_limit_alone_gives(ground in any_ground(), finest in 0.0..30f32) {
        let limits = [9.0 * finest, 3.0 * finest, finest];
        let mut refiner = Refiner::new(ground.bintree, MeasureOn::RayonPool);
        for (level, limit) in (0..).zip(limits) {
            refiner.start_level(level);
            refiner.refine(ground.heights(), limit);
        }
        let splits = refiner.into_splits();
        for (level, limit) in (0..).zip(limits) {
            let nested = ground.mesh(&splits, level);
            let alone = ground.mesh(&ground.refined(limit, MeasureOn::CallingThread), 0);
            prop_assert_eq!(nested.vertices, alone.vertices);
            prop_assert_eq!(nested.indices, alone.indices);
        }
    }

    #[test]
    fn a_budget_counts_each_new_vertex_once(ground in any_ground(), limit in 0.0..100f32) {
        let splits = ground.refined(limit, MeasureOn::CallingThread);
        let added = ground.places().filter(|&place| splits.contains(place)).count() as i32 - 4;
        let fits = |left| {
            let mut refiner = Refiner::new(ground.bintree, MeasureOn::CallingThread);
            refiner.refine_within(ground.heights(), ground.heights(), limit, &mut TotalBudget { left })
        };
        prop_assert!(fits(added));
        prop_assert!(added == 0 || !fits(added - 1));
    }

    #[test]
    fn skirts_face_outward_and_follow_every_vertex_of_their_sides(ground in any_ground(), limit in 0.0..100f32) {
        let size = ground.bintree.size;
        let splits = ground.refined(limit, MeasureOn::CallingThread);
        let mut mesh = ground.mesh(&splits, 0);
        hang_skirts(&mut mesh, |_, tops| vec![-1; tops.len()]);
        let skirts: Vec<_> = mesh.indices.split(|&index| index == RESTART).skip(1).collect();
        prop_assert_eq!(skirts.len(), 4);

        let centre = DVec3::new(size.into(), 0.0, size.into()) / 2.0;
        for (side, skirt) in SquareSide::ALL.into_iter().zip(skirts) {
            let places = (0..=size).map(|along| side.start() * size + side.direction() * along);
            let tops = skirt.iter().step_by(2).map(|&index| mesh.vertices[usize::from(index)].place());
            prop_assert!(tops.eq(places.filter(|&place| splits.contains(place))));
            for triangle in triangles(&mesh, skirt) {
                let [a, b, c] = triangle.map(|vertex| DVec3::new(vertex.x.into(), vertex.y.into(), vertex.z.into()));
                prop_assert!((b - a).cross(c - a).dot(a - centre) > 0.0);
            }
        }
    }
}
