// Sky and fog. Needs fragment.glsl.

const vec3 SCATTERING = vec3(0.36, 0.56, 0.9);

// The colour of thick air in a direction, warmer toward a low sun.
vec3 haze(vec3 direction) {
    float toward_sun = max(dot(direction, steady().sun), 0.0);
    return steady().fog_color + steady().glow * squared(squared(toward_sun));
}

// The sky without its sun and clouds. It meets the fog at the horizon.
vec3 sky(vec3 direction) {
    float rise = max(direction.y, 0.0);
    float clear = rise / (rise + frame.haze_band) * (1.0 + frame.haze_band);
    float halo = squared(squared(squared(squared(max(dot(direction, steady().sun), 0.0)))));
    return mix(haze(direction), steady().zenith + 0.3 * halo * steady().sunlight, clear);
}

vec3 fogged(vec3 color, vec3 position) {
    if (!FOG) {
        return color;
    }
    float clear = exp(-squared(steady().fog_density) * dot(position, position));
    if (!SKY) {
        return mix(steady().fog_color, color, clear);
    }
    // Under a sky the air itself shows: it turns distant ground blue, and is thickest in the lowlands.
    float range = length(position);
    float altitude = max(position.y - frame.bands.x, 0.0) / (16.0 * steady().band_width);
    float air = steady().fog_density * range / (1.0 + 1.5 * altitude);
    vec3 kept = 1.0 - SCATTERING * (air / (1.0 + SCATTERING.b * air));
    return mix(haze(position / range), color, clear * kept);
}
