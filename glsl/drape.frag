#version 450
// Finds one point of an overlay on the ground as it was drawn, from the depth buffer alone.
//
// The point is somewhere on an upright line, its *column*. Over a height field, whatever is straight above a visible
// point is visible too, so the lowest visible point of a column can be found by bisection. That is the ground, unless
// the column there comes out from behind something nearer, which shows as a step in the depths.
//
// The result is the position, and the pixels by which it is hidden. Those are 0 if it is in plain view.

#include "overlay.glsl"
#include "projection.glsl"

layout(set = 0, binding = OVERLAY_IMAGE_BINDING) uniform sampler2D depths;

// Each is a column's x, lowest y, z and highest y. A point that has its own elevation is a column with no height.
layout(set = 0, binding = OVERLAY_LIST_BINDING, std430) readonly buffer Columns {
    vec4 columns[];
};

layout(location = 0) out vec4 draped;

// This many bring a column of 10 km to 15 cm, and a step of interpolation does the rest.
const int BISECTIONS = 16;
// A point with its own elevation shows if it would from this many pixels higher, since the mesh may be that far off.
const float LIFT_PIXELS = 2.0;
// A surface is taken to run on for this many pixels beyond the last that shows it.
const float RUN_ON_PIXELS = 1.5;
// Its slope is judged from this many pixels.
const int SURFACE_PIXELS = 4;
const float WHOLLY_HIDDEN = 1e9;

// Where a point of the picture is among the texels, whose centres are then at whole numbers.
vec2 among_texels(vec2 pixel) {
    return pixel - overlay.sample_position;
}

// The four stored depths round a point of the picture: south-west, south-east, north-east and north-west.
vec4 depths_round(vec2 pixel) {
    return textureGather(depths, (floor(among_texels(pixel)) + 1.0) / overlay.size);
}

// Depth is reversed, so the nearest is the greatest.
float nearest(vec4 stored) {
    return max(max(stored.x, stored.y), max(stored.z, stored.w));
}

float farthest(vec4 stored) {
    return min(min(stored.x, stored.y), min(stored.z, stored.w));
}

// Positive for a point in front of what was drawn. Stored depth is linear over the picture, so on a plane the
// interpolation is exact, and the result is linear along a column.
float clearance(vec4 clip_position) {
    vec2 pixel = pixel_of(clip_position);
    vec4 stored = depths_round(pixel);
    vec2 share = fract(among_texels(pixel));
    vec2 rows = mix(stored.wx, stored.zy, share.x);
    return clip_position.z - mix(rows.x, rows.y, share.y) * clip_position.w;
}

// The shares of the way from `foot` to `top` between which a column is in the frustum. The first is the greater if it
// never is.
vec2 part_in_frustum(vec4 foot, vec4 top) {
    const vec4[] PLANES =
        vec4[](vec4(1, 0, 0, 1), vec4(-1, 0, 0, 1), vec4(0, 1, 0, 1), vec4(0, -1, 0, 1), vec4(0, 0, -1, 1));
    vec2 part = vec2(0.0, 1.0);
    for (int plane = 0; plane < PLANES.length(); plane++) {
        float at_foot = dot(PLANES[plane], foot);
        float at_top = dot(PLANES[plane], top);
        if (at_foot < 0.0 && at_top < 0.0) {
            part = vec2(1.0, 0.0);
        } else if (at_foot < 0.0) {
            part.x = max(part.x, at_foot / (at_foot - at_top));
        } else if (at_top < 0.0) {
            part.y = min(part.y, at_foot / (at_foot - at_top));
        }
    }
    return part;
}

// How much the stored depth changes in a pixel, on the surface that lies beside a point of the picture in the direction
// `step`. It takes the least of several differences, since ridge may follow ridge within a pixel or two.
float change_beside(vec2 pixel, vec2 step) {
    // No difference of stored depths is greater than 1.
    vec2 least = vec2(1.0);
    for (int steps = 1; steps <= SURFACE_PIXELS; steps++) {
        vec4 stored = depths_round(pixel + float(steps) * step);
        vec4 across_and_down = abs(stored.xwxy - stored.yzwz);
        least = min(least, min(across_and_down.xz, across_and_down.yw));
    }
    // The side of a ridge may run along the way, and every difference across it is then a step.
    vec2 along_and_across = abs(step.y) > abs(step.x) ? least.yx : least.xy;
    return along_and_across.x + min(along_and_across.y, along_and_across.x);
}

// The metres on the map between a position and what its pixel would show at a stored depth.
float level_distance(vec3 position, vec2 pixel, float stored) {
    return stored > 0.0 ? distance(position.xz, position_at_stored_depth(pixel, stored).xz) : WHOLLY_HIDDEN;
}

// The pixels by which the ground under the lowest visible point of a column is hidden. They are measured on the map, to
// the nearer end of the stretch that cannot be seen, since ground cannot be far out of sight close to either end.
float hidden_pixels(vec3 position) {
    vec4 clip_position = to_clip_space(position);
    vec2 pixel = pixel_of(clip_position);
    float pixel_metres = metres_across(overlay.scale, position);
    vec2 rise = pixel_of(to_clip_space(position + pixel_metres * UP)) - pixel;
    vec2 up = rise / max(length(rise), 1e-3);

    float own = clip_position.z / clip_position.w;
    vec4 stored = depths_round(pixel);
    if (nearest(stored) == 0.0) {
        return WHOLLY_HIDDEN;
    }
    float near_end = max(nearest(stored) - RUN_ON_PIXELS * change_beside(pixel, -up), own);
    float far_end = min(farthest(stored) + RUN_ON_PIXELS * change_beside(pixel, up), own);
    if (near_end == own || far_end == own) {
        return 0.0;
    }
    return min(level_distance(position, pixel, near_end), level_distance(position, pixel, far_end)) / pixel_metres;
}

vec4 on_ground(vec4 column) {
    vec4 foot = to_clip_space(column.xyz);
    vec4 top = to_clip_space(column.xwz);
    vec2 part = part_in_frustum(foot, top);
    if (part.x >= part.y) {
        return vec4(column.xyz, OUT_OF_PICTURE);
    }
    vec2 clearances = vec2(clearance(mix(foot, top, part.x)), clearance(mix(foot, top, part.y)));
    if (clearances.x > 0.0) {
        return vec4(column.xyz, part.x > 0.0 ? OUT_OF_PICTURE : WHOLLY_HIDDEN);
    }
    if (clearances.y <= 0.0) {
        return vec4(column.xyz, part.y < 1.0 ? OUT_OF_PICTURE : WHOLLY_HIDDEN);
    }

    for (int bisection = 0; bisection < BISECTIONS; bisection++) {
        float middle = 0.5 * (part.x + part.y);
        float at_middle = clearance(mix(foot, top, middle));
        bvec2 replaces = bvec2(at_middle <= 0.0, at_middle > 0.0);
        part = mix(part, vec2(middle), replaces);
        clearances = mix(clearances, vec2(at_middle), replaces);
    }
    float share = mix(part.x, part.y, clearances.x / (clearances.x - clearances.y));
    vec3 position = vec3(column.x, mix(column.y, column.w, share), column.z);
    return vec4(position, hidden_pixels(position));
}

vec4 in_the_air(vec3 position) {
    float pixel_metres = metres_across(overlay.scale, position);
    vec3 lifted = position + LIFT_PIXELS * pixel_metres * UP;
    vec4 clip_position = to_clip_space(lifted);
    if (any(greaterThan(vec3(abs(clip_position.xy), clip_position.z), clip_position.www))) {
        return vec4(position, OUT_OF_PICTURE);
    }
    vec2 pixel = pixel_of(clip_position);
    float stored = farthest(depths_round(pixel));
    if (clip_position.z >= stored * clip_position.w) {
        return vec4(position, 0.0);
    }
    return vec4(position, distance(lifted, position_at_stored_depth(pixel, stored)) / pixel_metres);
}

void main() {
    ivec2 texel = ivec2(gl_FragCoord.xy);
    vec4 column = columns[min(texel.y * DRAPE_WIDTH + texel.x, columns.length() - 1)];
    draped = column.y < column.w ? on_ground(column) : in_the_air(column.xyz);
}
