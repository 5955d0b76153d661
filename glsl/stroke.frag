#version 450
// One segment of a line, with round ends and a smooth edge. The inputs are explained in stroke.vert.
//
// Segments overlap where they meet, and a pixel that was blended twice would show as a bead. So each leaves to its
// neighbours the pixels that are nearer to them.

layout(location = 0) flat in vec4 ends;
layout(location = 1) flat in vec4 neighbours;
layout(location = 2) flat in vec4 color_and_reach;
layout(location = 3) flat in vec2 opacities;

layout(location = 0) out vec4 result;

// Outside a bend, two segments are equally near. Within this many pixels of that, the later one draws.
const float TIE_PIXELS = 0.01;

// The share of the way along a segment at which it is nearest to this fragment.
float nearest_share(vec2 from, vec2 to) {
    vec2 step = to - from;
    return clamp(dot(gl_FragCoord.xy - from, step) / max(dot(step, step), 1e-8), 0.0, 1.0);
}

float distance_to(vec2 from, vec2 to) {
    return distance(gl_FragCoord.xy - from, (to - from) * nearest_share(from, to));
}

void main() {
    float own = distance_to(ends.xy, ends.zw);
    bool is_earlier_nearer = distance_to(neighbours.xy, ends.xy) < own - TIE_PIXELS;
    bool is_later_nearer = neighbours.zw != ends.zw && distance_to(ends.zw, neighbours.zw) < own + TIE_PIXELS;

    float coverage = is_earlier_nearer || is_later_nearer ? 0.0 : clamp(color_and_reach.w - own, 0.0, 1.0);
    float opacity = coverage * mix(opacities.x, opacities.y, nearest_share(ends.xy, ends.zw));
    result = vec4(color_and_reach.rgb, 1.0) * opacity;
}
