#version 450
// Sets a patch's levels: those of the distance rule, or else the one that puts its vertices on the samples.

#include "interface.glsl"

layout(vertices = 1) out;

// The patch, as patch.vert explains it. It is passed on unchanged.
layout(location = 0) in vec4 squares[];
layout(location = 1) in vec4 edges[];
layout(location = 0) out vec4 passed_squares[];
layout(location = 1) out vec4 passed_edges[];
#ifdef INDEXED
layout(location = 2) in vec4 kept[];
layout(location = 3) in uvec2 numbers[];
layout(location = 2) out vec4 passed_kept[];
layout(location = 3) out uvec2 passed_numbers[];
#endif

void main() {
    passed_squares[gl_InvocationID] = squares[0];
    passed_edges[gl_InvocationID] = edges[0];
#ifdef INDEXED
    passed_kept[gl_InvocationID] = kept[0];
    passed_numbers[gl_InvocationID] = numbers[0];
#endif

    bool follows_distance_rule = squares[0].w < 0.0;
    for (int edge = 0; edge < 4; edge++) {
        gl_TessLevelOuter[edge] = follows_distance_rule ? -edges[0][edge] : PATCH_LEVEL;
    }
    float inner_level = follows_distance_rule ? -squares[0].w : PATCH_LEVEL;
    gl_TessLevelInner[0] = inner_level;
    gl_TessLevelInner[1] = inner_level;
}
