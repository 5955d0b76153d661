#version 450
// Ground from the surface cache, at the depth of its mesh.

#include "surface.glsl"

void main() {
    ShadedSurface surface = shade_surface(fragment_position(covered_depth));
    finish_ground(surface.color, surface.air_path);
}
