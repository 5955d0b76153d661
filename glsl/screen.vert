#version 450
// Covers the whole picture, infinitely far away.

#include "screen_triangle.glsl"

void main() {
    gl_Position = screen_triangle_corner(FARTHEST_DEPTH);
}
