#version 450
#include "sheet.glsl"

// In grid squares from the sheet's corner.
layout(location = 0) out vec2 corner;

void main() {
    int first = int(ground.own.x), across = int(ground.own.y), number = gl_VertexIndex / 4;
    ivec2 patch_place = ivec2(first % sheet.across + number % across, first / sheet.across + number / across);
    corner = vec2((patch_place + ivec2(gl_VertexIndex & 1, gl_VertexIndex >> 1 & 1)) * sheet.patch_side);
}
