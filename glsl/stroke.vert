#version 450
// A corner of the rectangle round one segment of a line. The rectangle is laid out in pixels, between two points that
// `drape.frag` has found.

#include "air.glsl"
#include "overlay.glsl"
#include "projection.glsl"

// As in src/render/overlay/lines.
struct StrokePoint {
    uint color;
    float width;
    uint links;
};
const uint HAS_SEGMENT_BEFORE = 1;
const uint HAS_SEGMENT_AFTER = 2;
const uint IS_ON_GROUND = 4;

layout(set = 0, binding = OVERLAY_IMAGE_BINDING) uniform sampler2D draped_points;
layout(set = 0, binding = OVERLAY_LIST_BINDING, std430) readonly buffer Points {
    StrokePoint points[];
};

// The pixels of the segment's start (xy) and end (zw).
layout(location = 0) flat out vec4 ends;
// The pixels of the point before its start and the point after its end. Where there is none, it is that end again.
layout(location = 1) flat out vec4 neighbours;
// The colour, and in w the pixels from the middle of the line at which it has faded out.
layout(location = 2) flat out vec4 color_and_reach;
// The opacity at each end.
layout(location = 3) flat out vec2 opacities;

// A line fades out as it is hidden by from this many pixels to that many. Ground seldom slopes by more than a half, so
// up to the first its upper edge would still show.
const float FADE_START = 4.0;
const float FADE_END = 8.0;

vec4 draped_point(int number) {
    return texelFetch(draped_points, ivec2(number % DRAPE_WIDTH, number / DRAPE_WIDTH), 0);
}

bool is_seen(vec4 point) {
    return point.w != OUT_OF_PICTURE && point.w < FADE_END;
}

// Where no ground is seen, its elevation is not known. The line then goes on level from the point beside it.
vec4 clip_position_of(vec4 point, vec4 beside, bool is_on_ground) {
    float height = is_on_ground && !is_seen(point) ? beside.y : point.y;
    return to_clip_space(vec3(point.x, height, point.z));
}

bool is_before_eye(vec4 clip_position) {
    return clip_position.z <= clip_position.w;
}

// The far end of the segment that joins this one at `end`. A segment that fades out does not count, since it would leave
// a notch in the pixels that it was given.
vec2 neighbour_pixel(int number, vec4 end, vec2 end_pixel, bool is_linked, bool is_on_ground) {
    vec4 neighbour = draped_point(number);
    vec4 clip_position = clip_position_of(neighbour, end, is_on_ground);
    bool counts = is_linked && is_seen(end) && neighbour.w <= FADE_START && is_before_eye(clip_position);
    return counts ? pixel_of(clip_position) : end_pixel;
}

void main() {
    int first = gl_VertexIndex >> 2;
    StrokePoint style = points[first];
    bool is_on_ground = (style.links & IS_ON_GROUND) != 0;
    bool has_before = (style.links & HAS_SEGMENT_BEFORE) != 0;
    bool has_after = (points[first + 1].links & HAS_SEGMENT_AFTER) != 0;

    vec4 start = draped_point(first);
    vec4 end = draped_point(first + 1);
    vec4 start_clip = clip_position_of(start, end, is_on_ground);
    vec4 end_clip = clip_position_of(end, start, is_on_ground);
    ends = vec4(pixel_of(start_clip), pixel_of(end_clip));
    neighbours.xy = neighbour_pixel(first - int(has_before), start, ends.xy, has_before, is_on_ground);
    neighbours.zw = neighbour_pixel(first + 1 + int(has_after), end, ends.zw, has_after, is_on_ground);

    // A line that is thinner than a pixel is drawn a pixel wide, and fainter.
    vec4 color = unpackUnorm4x8(style.color);
    float reach = 0.5 * max(style.width, 1.0) + 0.5;
    vec3 position = is_seen(start) ? start.xyz : end.xyz;
    color_and_reach = vec4(for_target(fogged(decoded_from_srgb(color.rgb), position)), reach);
    vec2 hidden_shares = vec2(smoothstep(FADE_START, FADE_END, start.w), smoothstep(FADE_START, FADE_END, end.w));
    opacities = color.a * min(style.width, 1.0) * (1.0 - hidden_shares);

    vec2 step = ends.zw - ends.xy;
    vec2 along = dot(step, step) > 1e-8 ? normalize(step) : vec2(1.0, 0.0);
    vec2 aside = vec2(-along.y, along.x) * ((gl_VertexIndex & 1) == 0 ? reach : -reach);
    vec2 middle = (gl_VertexIndex & 2) == 0 ? ends.xy - reach * along : ends.zw + reach * along;
    bool shows = (is_seen(start) || is_seen(end)) && is_before_eye(start_clip) && is_before_eye(end_clip);
    // A rectangle with all its corners in one place covers nothing.
    gl_Position = vertex_at(shows ? middle + aside : vec2(0.0));
}
