#version 450
// Passes a patch on to the tessellator. A whole patch is one vertex.

// The patch's corner (xy) and side (z) in grid squares from its sheet's corner, and the morph of its inside (w).
layout(location = 0) in vec4 stored_square;
// The morphs of its west, north, east and south edges. Under the distance rule, all five morphs are tessellation
// levels instead, negated to say so.
layout(location = 1) in vec4 stored_edges;

layout(location = 0) out vec4 square;
layout(location = 1) out vec4 edges;

void main() {
    square = stored_square;
    edges = stored_edges;
}
