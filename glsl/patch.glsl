// The evaluation stage of the tessellated method: places a vertex in its patch, and reads its height.
//
// A *place* here is in grid squares from the sheet's corner, and heights are in height units. Two patches must give a
// shared vertex the same bits. `precise` reaches back only through the function that it is in, so the arithmetic that
// leads to each precise value stays in one function.

#ifndef PATCH_GLSL
#define PATCH_GLSL

#ifdef INDEXED
#extension GL_EXT_nonuniform_qualifier : require
#extension GL_EXT_samplerless_texture_functions : require
#endif

// The patch, as patch.vert explains it.
layout(location = 0) in vec4 squares[];
layout(location = 1) in vec4 edges[];
#ifdef INDEXED
layout(location = 2) in vec4 kept[];
layout(location = 3) in uvec2 numbers[];
#define PIECE_NUMBER int(numbers[0].x)
#endif

#include "ground.glsl"

// Under the distance rule, fractional spacing slides new vertices out of old ones as the level rises.
layout(quads, fractional_even_spacing, ccw) in;

#ifdef INDEXED
// This stage reads only those images of the table that hold heights.
layout(set = 1, binding = 0) uniform itexture2D image_table[];
layout(set = 3, binding = 0) readonly buffer Sheets {
    SheetUniforms sheets[];
};
SheetUniforms sheet = sheets[numbers[0].y];
#define heights image_table[nonuniformEXT(sheet.heights_slot.x)]
#else
layout(set = 3, binding = 0) uniform SheetBlock {
    SheetUniforms sheet;
};
layout(set = 3, binding = 1) uniform isampler2D heights;
#endif

// A vertex that has been written.
struct PlacedVertex {
    vec3 position;
    // The metres by which it was raised to the water.
    float lift;
};

float sample_at(ivec2 texel) {
    return float(texelFetch(heights, texel, 0).r);
}

// The height as if only every 2^coarseness-th sample were there, for a whole `coarseness`. The bilinear filtering is
// by hand, because both sides of an edge must get the very same number from different textures.
float height_at_coarseness(vec2 place, float coarseness) {
    vec2 in_strides = place / float(1 << int(coarseness));
    vec2 fraction = fract(in_strides);
    int texels_per_stride = 1 << int(coarseness - sheet.finest);
    ivec2 low = ivec2(in_strides) * texels_per_stride;
    ivec2 high = min(low + texels_per_stride, textureSize(heights, 0) - 1);

    // Each of these holds a northern height and a southern one.
    vec2 west = vec2(sample_at(low), sample_at(ivec2(low.x, high.y)));
    vec2 east = vec2(sample_at(ivec2(high.x, low.y)), sample_at(high));
    precise vec2 between = west + (east - west) * fraction.x;
    precise float height = between.x + (between.y - between.x) * fraction.y;
    return height;
}

// The height at the sheet's coarseness, which is fractional while a finer sheet eases in.
float height_at(vec2 place) {
    // On the sheet's edge, the coarser of the two sheets decides.
    vec4 is_on_edge = vec4(equal(place.xyxy, vec2(0.0, sheet.side).xxyy));
    vec4 beside = sheet.coarseness_beside * is_on_edge;
    float coarseness = max(sheet.coarseness, max(max(beside.x, beside.y), max(beside.z, beside.w)));

    precise float height = height_at_coarseness(place, floor(coarseness));
    if (fract(coarseness) > 0.0) {
        height += (height_at_coarseness(place, ceil(coarseness)) - height) * fract(coarseness);
    }
    return height;
}

// 1 or -1, like the squares of a chessboard.
float checker(vec2 point) {
    return 1.0 - 2.0 * mod(floor(point.x) + floor(point.y), 2.0);
}

// This vertex's place (xy) and height (z), part of the way from the parent's surface to the patch's own. Only the
// vertices with an odd index move, since they are those that the parent lacks.
//
// At morph 0 each block of four quads is a fan round its centre, however the device cuts the quads, since the middles
// of its sides have slid onto its corners like a pinwheel. That also leaves no T-junction beside a coarser patch.
vec3 morphed_vertex(vec2 corner, float side, float inner_morph) {
    vec2 index = round(gl_TessCoord.xy * PATCH_LEVEL);
#ifdef INDEXED
    // The quads that the piece does not need collapse on to the edge of those that it does.
    index = clamp(index, kept[0].xy, kept[0].zw);
#endif
    vec2 is_odd = mod(index, 2.0);
    float stride = side / PATCH_LEVEL;
    vec2 place = corner + index * stride;
    precise vec3 vertex = vec3(place, height_at(place));

    vec4 is_on_edge = vec4(equal(index.xyxy, vec2(0.0, PATCH_LEVEL).xxyy));
    float morph = inner_morph;
    if (is_odd == vec2(0.0)) {
        morph = 1.0;
    } else if (is_on_edge != vec4(0.0)) {
        morph = dot(is_on_edge, edges[0]);
    }

    if (morph < 1.0) {
        // The middle of a block's side starts on one of the block's corners.
        vec2 slide = is_odd * vec2(-stride, stride) * checker(index / 2.0);
        vec3 start = vec3(place + slide, height_at(place + slide));
        if (is_odd == vec2(1.0)) {
            // The block's centre starts on the parent's diagonal, which is taken to point at the parent's middle.
            vec2 diagonal = stride * vec2(1.0, checker(corner / side));
            start = vec3(place, (height_at(place + diagonal) + height_at(place - diagonal)) / 2.0);
        }
        vertex = start + (vertex - start) * morph;
    }
    return vertex;
}

// Writes this vertex, raised to the water if it lies below that.
PlacedVertex place_vertex() {
    vec2 corner = squares[0].xy;
    float side = squares[0].z;
    float inner_morph = squares[0].w;
    bool follows_distance_rule = inner_morph < 0.0;

    // The place is in xy, and the height in z.
    precise vec3 vertex;
    if (follows_distance_rule) {
        vertex.xy = corner + gl_TessCoord.xy * side;
        vertex.z = height_at(vertex.xy);
    } else {
        vertex = morphed_vertex(corner, side, inner_morph);
    }

    float raised = max(vertex.z, sheet.water);
    precise vec2 place_in_cell = vertex.xy + sheet.corner;
    vec3 position = position_of(place_in_cell, raised);
    write_vertex(place_in_cell, position);
    return PlacedVertex(position, (raised - vertex.z) * frame.grid_scale.y);
}

#endif
