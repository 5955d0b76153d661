#version 450
// Ground where level water meets land. A coarse mesh lifts the sea here, so its depth is put back at the level.

#include "projection.glsl"
#include "surface.glsl"

// Depth is reversed, so this shader only moves a fragment away, and early depth tests can stay on.
layout(depth_less) out float gl_FragDepth;

// Whether a height is above the water's level by no more than the mesh's error, and below the eye. Water that is
// higher still is a lake.
bool is_lifted_by_mesh(float height) {
    return height > frame.water_height && height < min(frame.water_height + piece.error, 0.0);
}

void main() {
    vec3 on_mesh = fragment_position(covered_depth);
    ShadedSurface surface = shade_surface(on_mesh);

    float stored_depth = gl_FragCoord.z;
    if (surface.water_share > 0.5 && is_lifted_by_mesh(on_mesh.y)) {
        stored_depth = stored_depth_at_level(stored_depth, on_mesh, frame.water_height);
    }
    gl_FragDepth = stored_depth;
    finish_ground(surface.color, surface.air_path);
}
