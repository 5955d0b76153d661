// The imagery style: the map's colour image, with patterns added where its texels are too wide to show any detail.
//
// The detail leaves the mean colour alone, and adds nothing as wide as the image's own texels. The bare numbers in
// the sums are the patterns' weights.

#ifndef IMAGERY_GLSL
#define IMAGERY_GLSL

#include "bands.glsl"
#include "light.glsl"
#include "tile_patterns.glsl"

// How much of each size of pattern the image lacks, from 0 to 1.
struct MissingDetail {
    float large;
    float medium;
    float small;
};

// What the ground seems to be made of. Each is a share from 0 to 1.
struct GuessedCover {
    float green;
    float rocky;
    float rough;
};

// `image_texel` is the metres along one texel of the image.
MissingDetail missing_detail(float image_texel) {
    MissingDetail missing;
    missing.large = smoothstep(20.0, 100.0, image_texel);
    missing.medium = smoothstep(2.0, 12.0, image_texel);
    missing.small = smoothstep(0.3, 1.5, image_texel);
    return missing;
}

// Guesses from the ground's colour and slope. Snow is whatever is brightest, and is smooth.
GuessedCover guess_cover(vec3 color, vec3 normal) {
    GuessedCover cover;
    cover.green = smoothstep(0.0, 0.25, (color.g - 0.9 * max(color.r, color.b)) / (color.g + 0.01));
    cover.rocky = max(steepness(normal.y), 0.35) * (1.0 - cover.green);
    cover.rough = 1.0 - 0.8 * smoothstep(0.5, 0.8, color.b);
    return cover;
}

// `normal` is in map space, and `uv` is in the colour tile.
Material imagery_material(vec3 position, vec3 normal, vec2 uv) {
    if (!DETAIL) {
        return Material(texture(colors, uv).rgb, normal, FULLY_VISIBLE);
    }
    PatternSample ledges = planar(ROCK, position, METRES_373);
    PatternSample plot = planar(MOTTLE, position, METRES_373);
    PatternSample crags = planar(ROCK, position, KM_3);
    FinePatterns fine = fine_patterns(position);

    vec2 image_size = vec2(textureSize(colors, 0));
    MissingDetail missing = missing_detail(tile.texel_size / (tile.to_color.x * image_size.x));

    // Pushing the lookup about by part of a texel hides the image's grid.
    vec2 jitter = 0.5 * missing.medium * vec2(plot.tone, plot.hue)
        + 0.3 * missing.small * vec2(fine.clumps.tone, fine.clumps.hue);
    vec3 color = texture(colors, uv + jitter / image_size).rgb;
    GuessedCover cover = guess_cover(color, normal);

    float tone = missing.medium * mix(0.25 * plot.tone, 0.45 * ledges.tone, cover.rocky);
    tone += missing.small * (0.3 * fine.clumps.tone + 0.7 * cover.rocky * fine.stone.tone);
    tone += missing.small * mix(0.3, 0.7, cover.green) * (1.0 - cover.rocky) * fine.blades.tone;
    tone += missing.large * 0.16 * crags.tone;

    vec2 bump = missing.medium * mix(0.24 * plot.bump, 0.6 * ledges.bump, cover.rocky);
    bump += missing.small * mix(0.2 * fine.clumps.bump + fine.blades.bump, fine.stone.bump, cover.rocky);
    bump += missing.large * mix(0.22, 0.4, cover.rocky) * crags.bump;

    return Material(color * (1.0 + cover.rough * tone), bumped(normal, cover.rough * bump), FULLY_VISIBLE);
}

#endif
