// What the natural materials and imagery share: patterns laid from above, filtered for the tile that is composed.
//
// Nothing depends on the tile's level but the filtering, so a tile looks like its children do from afar.

#ifndef TILE_PATTERNS_GLSL
#define TILE_PATTERNS_GLSL

#include "patterns.glsl"
#include "tile_sources.glsl"

// The ground at one texel, before it is lit.
struct Material {
    vec3 color;
    vec3 normal;
    // The shares of the sun (x) and of the sky (y) that its own small shapes let through.
    vec2 visibility;
};

// The patterns of tens of metres and less.
struct FinePatterns {
    PatternSample clumps;
    // These two each sum a pair of scales.
    PatternSample stone;
    PatternSample blades;
};

// The tile is filtered again when it is drawn, so it takes patterns this many mip levels sharper than it can hold.
const float SHARPENING = 0.6;

// One layer of the patterns at one scale, projected straight down on to the ground.
PatternSample planar(int layer, vec3 position, int scale) {
    vec2 uv = pattern_coordinates(position, scale).xz;
    float level = pattern_level(scale, tile.texel_level - SHARPENING);
    return unpack_pattern(read_pattern(layer, uv, level), scale);
}

// A pattern that is too fine for this tile, or is switched off, is its mean, and costs no read.
PatternSample planar_if(bool is_on, int layer, vec3 position, int scale) {
    if (is_on) {
        return planar(layer, position, scale);
    }
    return PatternSample(0.0, 0.0, vec2(0.0));
}

FinePatterns fine_patterns(vec3 position) {
    PatternSample boulders = planar_if(DETAIL, ROCK, position, METRES_47);
    PatternSample stones = planar_if(CLOSE, ROCK, position, METRES_6);
    PatternSample tufts = planar_if(CLOSE, GRASS, position, METRES_6);
    PatternSample blades = planar_if(CLOSE, GRASS, position, METRE_1);

    FinePatterns fine;
    fine.clumps = planar_if(DETAIL, MOTTLE, position, METRES_47);
    fine.stone.tone = 0.5 * boulders.tone + 0.5 * stones.tone;
    fine.stone.hue = 0.6 * boulders.hue + 0.4 * stones.hue;
    fine.stone.bump = 0.6 * boulders.bump + 0.5 * stones.bump;
    fine.blades.tone = 0.55 * tufts.tone + 0.6 * blades.tone;
    fine.blades.hue = 0.5 * tufts.hue + 0.5 * blades.hue;
    fine.blades.bump = 0.3 * tufts.bump + 0.15 * blades.bump;
    return fine;
}

// Tilts a normal east and south by a pattern's bump.
vec3 bumped(vec3 normal, vec2 bump) {
    return normalize(normal + vec3(bump.x, 0.0, bump.y));
}

#endif
