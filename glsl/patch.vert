#version 450
// Passes a patch on to the tessellator. A whole patch is one vertex.

// The patch's corner (xy) and side (z) in grid squares from its sheet's corner, and the morph of its inside (w).
layout(location = 0) in vec4 stored_square;
// The morphs of its west, north, east and south edges. Under the distance rule, all five morphs are tessellation
// levels instead, negated to say so.
layout(location = 1) in vec4 stored_edges;

layout(location = 0) out vec4 square;
layout(location = 1) out vec4 edges;

#ifdef INDEXED
// The indices of the first (xy) and the last (zw) of its vertices that its piece needs.
layout(location = 2) in vec4 stored_kept;
// The numbers of its piece (x) and of its sheet (y).
layout(location = 3) in uvec2 stored_numbers;

layout(location = 2) out vec4 kept;
layout(location = 3) out uvec2 numbers;
#endif

void main() {
    square = stored_square;
    edges = stored_edges;
#ifdef INDEXED
    kept = stored_kept;
    numbers = stored_numbers;
#endif
}
