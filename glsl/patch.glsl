// Places a vertex in its patch and reads its height. Fractional spacing slides new vertices out of
// old ones as the level rises, so nothing pops.

#include "sheet.glsl"

layout(quads, fractional_even_spacing, ccw) in;
layout(set = 3, binding = 1) uniform isampler2D heights;

layout(location = 0) in vec2 corners[];
layout(location = 0) out vec4 uvs;
layout(location = 1) out float lift;

// As if only every 2^coarseness-th sample were there. The filtering is by hand, because both sides
// of an edge must get the very same number from different textures.
float height_at(vec2 place, float coarseness) {
    vec2 scaled = place / float(1 << int(coarseness)), part = fract(scaled);
    int texels = 1 << int(coarseness - sheet.finest);
    ivec2 low = ivec2(scaled) * texels, high = min(low + texels, textureSize(heights, 0) - 1);
    vec2 west = vec2(texelFetch(heights, low, 0).r, texelFetch(heights, ivec2(low.x, high.y), 0).r);
    vec2 east = vec2(texelFetch(heights, ivec2(high.x, low.y), 0).r, texelFetch(heights, high, 0).r);
    precise vec2 along = west + (east - west) * part.x;
    precise float height = along.x + (along.y - along.x) * part.y;
    return height;
}

// Gives the position from the eye.
vec3 place_vertex() {
    precise vec2 north = corners[0] + (corners[1] - corners[0]) * gl_TessCoord.x;
    precise vec2 south = corners[2] + (corners[3] - corners[2]) * gl_TessCoord.x;
    precise vec2 place = north + (south - north) * gl_TessCoord.y;
    // On the sheet's edge, the coarser of the two sheets decides.
    vec4 beside = sheet.coarseness_beside * vec4(equal(place.xyxy, vec2(0.0, sheet.across * sheet.patch_side).xxyy));
    float coarseness = max(sheet.coarseness, max(max(beside.x, beside.y), max(beside.z, beside.w)));
    precise float height = height_at(place, floor(coarseness));
    if (fract(coarseness) > 0.0) {
        height += (height_at(place, ceil(coarseness)) - height) * fract(coarseness);
    }
    float raised = max(height, sheet.water);
    vec2 in_cell = place + vec2(sheet.corner);
    vec3 position = from_eye(in_cell, raised);
    gl_Position = project(position);
    uvs = tile_uvs(in_cell);
    lift = (raised - height) * frame.grid_scale.y;
    return position;
}
