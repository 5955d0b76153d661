// Sky and fog. Needs fragment.glsl.

// The colour of thick air in a direction, warmer toward a low sun.
vec3 haze(vec3 direction) {
    float toward_sun = max(dot(direction, frame.sun), 0.0);
    return frame.fog_color + frame.glow.rgb * squared(squared(toward_sun));
}

// The sky without its sun and clouds. It meets the fog at the horizon.
vec3 sky(vec3 direction) {
    float rise = max(direction.y, 0.0);
    float clear = rise / (rise + frame.haze_band) * (1.0 + frame.haze_band);
    float halo = squared(squared(squared(squared(max(dot(direction, frame.sun), 0.0)))));
    return mix(haze(direction), frame.zenith.rgb + 0.3 * halo * frame.sunlight, clear);
}

vec3 fogged(vec3 color, vec3 position) {
    if (!FOG) {
        return color;
    }
    float clear = exp(-squared(frame.fog_density) * dot(position, position));
    return mix(SKY ? haze(normalize(position)) : frame.fog_color, color, clear);
}
