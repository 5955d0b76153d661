// One sheet of patches. The method's constants are the first patch of a draw and the patches across it.

#include "ground.glsl"

struct Patch {
    // The error with steps of 2, 4, 8 and 16 grid squares.
    vec4 fine;
    // The error with steps of 32 and 64, then the lowest and highest ground. All are in height units.
    vec4 coarse;
};

// Matches `render::methods::tessellated::SheetUniforms`, which explains the fields.
layout(set = 3, binding = 0) uniform Sheet {
    vec4 frustum[4];
    vec4 distance_rule;
    vec4 coarseness_beside;
    vec3 grid_origin; float error_scale;
    ivec2 offset;     ivec2 corner;
    ivec2 extent;     int patch_side;  int across;
    float water;      float coarseness; float finest; float most_level;
    // With a border of the neighbouring sheets' patches.
    Patch patches[18 * 18];
} sheet;
