#version 450
// Covers the whole picture, in front of everything.

#include "screen_triangle.glsl"

void main() {
    gl_Position = screen_triangle_corner(NEAREST_DEPTH);
}
