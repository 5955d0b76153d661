#version 450
// A vertex of the walls that hang from the map's rim and from the outlines of its holes.

#include "frame.glsl"
#include "projection.glsl"

layout(push_constant) uniform WallBlock {
    WallConstants wall;
};

// The fields of `WallVertex` in src/lod. The place is in grid squares from the cell's corner, and the ground's height
// there is in height units. The role is FOOT, or 1 for a top just above the ground, or -1 for one just below it.
layout(location = 0) in vec4 place_height_role;
layout(location = 1) in vec2 stored_outward;

layout(location = 0) centroid out vec2 outward;
layout(location = 1) centroid out float ground_height;
layout(location = 2) centroid out float covered_depth;

const float FOOT = 0.0;

// The height of a vertex with this role, over or under a position on the ground.
float vertex_height(vec3 on_ground, float role) {
    // The mesh may be this far from the true ground, so a top must go as far to leave no gap.
    float mesh_error = max(wall.finest_error, same_size_on_screen(wall.error_at_one_metre, on_ground));
    float height = on_ground.y + role * mesh_error;
    if (FLOODED && role > FOOT) {
        bool is_dry = on_ground.y > frame.water_height + frame.grid_scale.y;
        height = is_dry ? height : frame.water_height;
    }
    if (role == FOOT) {
        height = FLOODED && OPEN_SEA ? frame.water_height : wall.base;
    }
    return height;
}

void main() {
    vec2 squares = place_height_role.xy + vec2(wall.cell_offset);
    vec3 on_ground = vec3(squares.x, place_height_role.z, squares.y) * frame.grid_scale + frame.grid_origin;
    float height = vertex_height(on_ground, place_height_role.w);

    gl_Position = to_clip_space(vec3(on_ground.x, height, on_ground.z));
    covered_depth = depth_of(gl_Position);
    ground_height = on_ground.y;
    outward = stored_outward;
}
