//! Walks one square of an RTIN into vertices and a single triangle strip.
//!
//! Walking the bintree in order follows a Sierpinski curve, on which each triangle shares an edge with the next.
//! Any run of the strip therefore covers a compact piece of ground.
//!
//! A packed map stores only the splits, so the order of these vertices and indices is a part of its format.

use super::heightfield::MeshSquare;
use super::splits::Splits;
use super::triangle::{BintreeLayout, Diagonal};
use super::vertex::{Vertex, plan_area};
use glam::IVec2;
use rustc_hash::FxHashMap;

/// The index that ends one strip and starts the next.
pub const RESTART: u16 = 0xFFFF;

/// Squares up to this size look their vertices up in a table. Larger ones are sparse, and use a hash map.
const LARGEST_TABLE_SIZE: i32 = 256;
/// The index of a sample that the walk has not made a vertex of.
const UNSEEN: u16 = u16::MAX;
/// The items that a list has room for at first, beyond those that the last mesh suggests.
const SPARE_CAPACITY: usize = 64;

/// A corner of a triangle during a walk.
#[derive(Clone, Copy)]
pub struct MeshPoint<Data> {
    pub place: IVec2,
    /// What the [`VertexSource`] knows of this point.
    pub data: Data,
}

/// Gives a walk's vertices their heights.
pub trait VertexSource {
    /// What the walk carries down the bintree with each point, such as its heights on coarser meshes.
    type Data: Copy;

    /// The data of the point at `middle`, from that of the ends of its hypotenuse.
    fn data_between(&self, middle: IVec2, from: &Self::Data, to: &Self::Data) -> Self::Data;

    fn vertex(&self, point: &MeshPoint<Self::Data>) -> Vertex;
}

/// A vertex on an edge of a mesh's square.
#[derive(Clone, Copy)]
pub struct RimVertex<Data> {
    /// Its position in the mesh's vertices.
    pub index: u16,
    pub point: MeshPoint<Data>,
}

/// The mesh of one square, ready to draw.
pub struct StripMesh<Data> {
    pub square: MeshSquare,
    /// The vertices, in order of first use, which is what vertex caches like.
    pub vertices: Vec<Vertex>,
    /// Triangle strips, separated by [`RESTART`]. The first is the ground, wound counter-clockwise from above.
    pub indices: Vec<u16>,
    /// The ground's vertices that lie on the edges of the square, in no particular order.
    pub rim: Vec<RimVertex<Data>>,
}

/// Walks squares into strips, and keeps its scratch space from one to the next.
#[derive(Default)]
pub struct StripBuilder {
    /// For each sample of a small square, row by row, the index of its vertex.
    index_table: Vec<u16>,
    /// The same for a large square, by the sample's place within it.
    index_map: FxHashMap<IVec2, u16>,
    /// The size of the last mesh, which is a guess at that of the next.
    last_vertex_count: usize,
    last_index_count: usize,
}

impl StripBuilder {
    /// Makes the mesh that `splits` has at `level` over one square of the quadtree. The square's `corners` go
    /// clockwise from the north-west, and must be vertices of that level. The vertices must fit 16-bit indices.
    pub fn build<Source: VertexSource>(
        &mut self,
        splits: &Splits,
        level: u32,
        corners: [MeshPoint<Source::Data>; 4],
        source: &Source,
    ) -> StripMesh<Source::Data> {
        self.build_where(splits.bintree(), |middle| splits.first_level(middle) <= level, corners, source)
    }

    /// Like [`build`](Self::build), for splits that are kept in another way. `is_split` is asked of the middles of
    /// hypotenuses.
    pub fn build_where<Source: VertexSource>(
        &mut self,
        bintree: BintreeLayout,
        is_split: impl Fn(IVec2) -> bool,
        corners: [MeshPoint<Source::Data>; 4],
        source: &Source,
    ) -> StripMesh<Source::Data> {
        let [north_west, north_east, south_east, south_west] = &corners;
        let square = MeshSquare { corner: north_west.place, size: south_east.place.x - north_west.place.x };
        self.clear_indices(square.size);
        let mesh = StripMesh {
            square,
            vertices: Vec::with_capacity(self.last_vertex_count * 3 / 2 + SPARE_CAPACITY),
            indices: Vec::with_capacity(self.last_index_count * 3 / 2 + SPARE_CAPACITY),
            rim: Vec::with_capacity(SPARE_CAPACITY),
        };

        let mut walk = Walk { is_split, source, builder: self, mesh };
        match bintree.diagonal_of(north_west.place, south_east.place) {
            Diagonal::NorthWestToSouthEast => {
                walk.descend(north_west, north_east, south_east);
                walk.descend(south_east, south_west, north_west);
            }
            Diagonal::NorthEastToSouthWest => {
                walk.descend(north_east, south_east, south_west);
                walk.descend(south_west, north_west, north_east);
            }
        }

        let mesh = walk.mesh;
        self.last_vertex_count = mesh.vertices.len();
        self.last_index_count = mesh.indices.len();
        mesh
    }

    fn clear_indices(&mut self, size: i32) {
        self.index_map.clear();
        self.index_table.clear();
        if size <= LARGEST_TABLE_SIZE {
            self.index_table.resize(((size + 1) * (size + 1)) as usize, UNSEEN);
        }
    }

    /// Where the index of a vertex is kept. `offset` is its place from the corner of a square of this `size`.
    #[inline]
    fn index_slot(&mut self, offset: IVec2, size: i32) -> &mut u16 {
        if size <= LARGEST_TABLE_SIZE {
            &mut self.index_table[(offset.y * (size + 1) + offset.x) as usize]
        } else {
            self.index_map.entry(offset).or_insert(UNSEEN)
        }
    }
}

/// The state of one call of [`StripBuilder::build_where`].
struct Walk<'a, Source: VertexSource, IsSplit> {
    is_split: IsSplit,
    source: &'a Source,
    builder: &'a mut StripBuilder,
    mesh: StripMesh<Source::Data>,
}

impl<Source: VertexSource, IsSplit: Fn(IVec2) -> bool> Walk<'_, Source, IsSplit> {
    /// Adds the triangles within one whose hypotenuse runs from `from` to `to`, in that direction.
    fn descend(
        &mut self,
        from: &MeshPoint<Source::Data>,
        apex: &MeshPoint<Source::Data>,
        to: &MeshPoint<Source::Data>,
    ) {
        let twice_middle = from.place + to.place;
        let has_middle_sample = (twice_middle.x | twice_middle.y) & 1 == 0;
        let place = twice_middle >> 1;
        if has_middle_sample && (self.is_split)(place) {
            let middle = MeshPoint { place, data: self.source.data_between(place, &from.data, &to.data) };
            self.descend(from, &middle, apex);
            self.descend(apex, &middle, to);
        } else {
            let triangle = [self.index_of(from), self.index_of(apex), self.index_of(to)];
            if self.mesh.indices.is_empty() {
                self.start_strip(triangle);
            } else {
                continue_strip(&mut self.mesh.indices, triangle);
            }
        }
    }

    /// The index of the vertex at `point`, which is added to the mesh on its first use.
    #[inline]
    fn index_of(&mut self, point: &MeshPoint<Source::Data>) -> u16 {
        let square = self.mesh.square;
        let offset = point.place - square.corner;
        let slot = self.builder.index_slot(offset, square.size);
        if *slot == UNSEEN {
            *slot = self.mesh.vertices.len() as u16;
            self.mesh.vertices.push(self.source.vertex(point));
            if offset.min_element() == 0 || offset.max_element() == square.size {
                self.mesh.rim.push(RimVertex { index: *slot, point: *point });
            }
        }
        *slot
    }

    /// Adds the first triangle, which sets the winding of the whole strip.
    fn start_strip(&mut self, triangle: [u16; 3]) {
        let [from, apex, to] = triangle;
        let is_clockwise = plan_area(triangle.map(|index| self.mesh.vertices[usize::from(index)])) < 0;
        // The next triangle lies beyond an edge that ends at `to`, so `to` goes last either way.
        self.mesh.indices.extend(if is_clockwise { [apex, from, to] } else { triangle });
    }
}

/// Adds a triangle that shares an edge with the last one in `strip`.
#[inline]
fn continue_strip(strip: &mut Vec<u16>, [from, apex, to]: [u16; 3]) {
    let &[.., first, second, third] = strip.as_slice() else {
        unreachable!("a strip starts with a whole triangle");
    };
    // This is spelt out, since `contains` would be a call for each triangle.
    if from != second && apex != second && to != second {
        // Turning the same way twice costs one degenerate triangle.
        strip.insert(strip.len() - 1, first);
    }
    let is_new = |index| index != first && index != second && index != third;
    let new_index = if is_new(from) {
        from
    } else if is_new(apex) {
        apex
    } else {
        to
    };
    strip.push(new_index);
}

/// The triangles of a strip in the winding that Vulkan gives them, less those that repeat an index.
pub fn strip_triangles(strip: &[u16]) -> impl Iterator<Item = [u16; 3]> {
    // Every other triangle has its first two corners swapped.
    let wind = |(number, window): (usize, &[u16])| [window[number % 2], window[1 - number % 2], window[2]];
    strip.windows(3).enumerate().map(wind).filter(|[a, b, c]| a != b && b != c && a != c)
}
