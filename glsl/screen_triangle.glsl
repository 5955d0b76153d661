// One triangle that covers the whole picture, drawn with three vertices and no vertex buffer.

#ifndef SCREEN_TRIANGLE_GLSL
#define SCREEN_TRIANGLE_GLSL

// Depth is reversed.
const float NEAREST_DEPTH = 1.0;
const float FARTHEST_DEPTH = 0.0;

// This vertex in clip space. The corners are (-1, -1), (3, -1) and (-1, 3), and what overhangs is clipped.
vec4 screen_triangle_corner(float stored_depth) {
    float x = gl_VertexIndex == 1 ? 3.0 : -1.0;
    float y = gl_VertexIndex == 2 ? 3.0 : -1.0;
    return vec4(x, y, stored_depth, 1.0);
}

#endif
