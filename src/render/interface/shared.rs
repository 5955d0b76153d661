// All that Rust and GLSL share, written once. Shaders get it as "interface.glsl".
// A field that GLSL would put at another offset fails the build, so the `unused` fields stand where it would pad.
// Colours are linear RGB. Positions and heights are in drawn space, in metres from the eye, unless a comment differs.

shared! {
    flags {
        /// The sun and the sky light the picture. Otherwise colours are shown as they are stored.
        LIGHTING,
        FOG,
        /// The ground is in the natural style.
        MATERIALS,
        /// The ground is coloured by a ramp and shaded as relief, as in the relief and slope styles.
        RELIEF,
        /// The ramp goes by slope, and not by elevation.
        SLOPE,
        /// A surface tile has several texels to each sample of its heights.
        MAGNIFIED,
        CONTOURS,
        /// The ground has holes, and discards the fragments that its mask puts in one.
        HOLED,
        /// Level water runs on past the map.
        OPEN_SEA,
        /// Heights are drawn at other than their true scale.
        EXAGGERATED,
        /// Some fragments are discarded: outside a rectangle for the ground, and by alpha for objects.
        CLIPPED,
        /// The ground takes the colour of its level of detail, and an object that of its wireframe.
        TINTED,
        /// The target's format does not encode sRGB itself, so the shader must.
        ENCODE_SRGB,
        SKY,
        WATER,
        /// There is a level water surface, and the eye is above it.
        FLOODED,
        /// The terrain casts shadows.
        SHADOWS,
        /// The terrain's shadows have a second, finer map round the eye.
        NEAR_SHADOWS,
        OBJECT_SHADOWS,
        /// A surface tile gets the patterns whose features are a few metres wide.
        DETAIL,
        /// A surface tile gets the patterns whose features are a few centimetres wide.
        CLOSE,
        /// A surface tile is blended over another.
        FADING,
        /// Steep ground gets its rock pattern from the side.
        CLIFFS,
        /// The water is near enough for its ripples to show.
        RIPPLED,
        /// An object is blended over what is behind it.
        TRANSPARENT,
        /// A pixel has several samples, so its centre may lie outside the triangle that is shaded there.
        MULTISAMPLED,
        /// `SceneConstants` is folded into the pipeline as specialisation constants, and not read from the uniforms.
        FOLDED,
        /// The ground's vertices are rounded to the rasteriser's grid.
        SNAPPED,
        /// Tiles of lit colour have a plain format, so shaders encode what they write there and decode what they read.
        ENCODED_TILES,
        /// The sun's disc or its corona may show in this part of the sky.
        GLARE,
        /// The sampler of surface tiles adds `SURFACE_MIP_BIAS`, so the shader must not.
        BIASED_SAMPLER,
        /// A piece of imagery has one lit tile, in place of a colour tile and a normal tile.
        PRELIT,
    }

    frame_flags {
        /// Positions are seen lower the farther they are, by the Earth's curvature.
        CURVED,
        /// The camera's rays are parallel.
        ORTHOGRAPHIC,
    }

    constants {
        /// The specialisation constant that holds the first of the frame's flags.
        FIRST_FRAME_FLAG_ID: u32 = 32;
        /// The specialisation constant that holds the first word of `SceneConstants`.
        FIRST_SCENE_CONSTANT_ID: u32 = 64;

        /// The bindings of set 0.
        UNIFORMS_BINDING: usize = 0;
        PATTERNS_BINDING: usize = 1;
        FAR_LIGHT_BINDING: usize = 2;
        NEAR_LIGHT_BINDING: usize = 3;
        OBJECT_DEPTHS_BINDING: usize = 4;
        FAR_CEILING_BINDING: usize = 5;
        NEAR_CEILING_BINDING: usize = 6;
        RAMP_BINDING: usize = 7;
        SNOW_LINES_BINDING: usize = 8;
        CLOUDS_BINDING: usize = 9;

        /// The bindings that follow the uniforms in the overlays' own set 0.
        OVERLAY_IMAGE_BINDING: usize = 1;
        OVERLAY_LIST_BINDING: usize = 2;
        OVERLAY_TABLE_BINDING: usize = 3;
        /// The texels across the image of draped points, and across the table of polygons.
        DRAPE_WIDTH: usize = 256;
        FILL_TABLE_WIDTH: usize = 4096;

        /// The texels round a tile that repeat its neighbours'.
        GUTTER: u32 = 4;
        /// A surface tile was filtered once already, when it was composed, so it is read a little sharper than usual.
        SURFACE_MIP_BIAS: f32 = -0.6;
        /// Ripples have faded out where a pixel covers this many metres.
        RIPPLE_METRES: f32 = 9.0;
        /// No vertex of a chunk has this bit in its x, so on the device it marks the feet of skirts.
        SKIRT_FOOT_BIT: u32 = 32768;
        /// The quads along a tessellated patch.
        PATCH_LEVEL: f32 = 8.0;
        /// Ground whose rise over run is greater than this is a cliff.
        CLIFF_SLOPE: f32 = 1.5;

        /// The rock on cliffs has faded out where a pixel covers this many metres. Its pattern is then read from a mip
        /// level of four texels a side, which is all but even.
        CLIFF_PATTERN_METRES: f32 = 8.0;
        /// The sun's corona adds less than an 8-bit level beyond this many radians from its centre.
        CORONA_RADIUS: f32 = 0.14;

        /// The layers of the pattern texture.
        RIPPLES: usize = 0;
        CLOUDS: usize = 1;
        MOTTLE: usize = 2;
        CANOPY: usize = 3;
        ROCK: usize = 4;
        GRASS: usize = 5;
        /// The texels along each layer.
        PATTERN_SIDE: usize = 512;

        /// For each scale of pattern, the metres in a period. No period is a multiple of another.
        PATTERN_PERIODS: [f64; 7] = [171000.0, 22300.0, 2870.0, 373.0, 47.3, 6.1, 0.83];
        /// For each scale of pattern, the cosine and the sine of the angle that it is turned by.
        PATTERN_TURNS: [[f64; 2]; 7] =
            [[0.8, 0.6], [0.28, 0.96], [0.96, -0.28], [0.6, 0.8], [0.936, 0.352], [0.8, -0.6], [0.352, -0.936]];
    }

    /// The numbers that depend on neither the camera nor the time.
    struct SceneConstants {
        /// The unit vector toward the sun.
        sun: Vec3,
        /// The metres of water through which the bed fades.
        water_clarity: f32,
        sunlight: Vec3,
        /// The metres of height over which one material gives way to the next.
        band_width: f32,
        ambient: Vec3,
        /// The metres in one unit of a stored height.
        height_unit: f32,
        fog_color: Vec3,
        /// One over the metres at which fog leaves 1/e of a colour.
        fog_density: f32,
        /// The colour of the sky straight up.
        zenith: Vec3,
        /// The metres along a grid square.
        grid_spacing: f32,
        /// The colour that is added to the haze toward a low sun.
        glow: Vec3,
        /// The drawn metres in one true metre of height. Only `space.glsl` reads it.
        exaggeration: f32,
    }

    /// The camera's projection. Only `projection.glsl` reads it.
    struct ProjectionUniforms {
        /// The matrix from a position to clip space.
        to_clip: Mat4,
        /// The picture's top left corner on a plane: that at a depth of one metre, or that of an orthographic eye.
        corner: Vec3,
        /// The metres across a pixel on that plane.
        pixel_size: f32,
        /// The step on that plane for each pixel to the right.
        step_across: Vec3,
        /// The depth of an orthographic camera's far plane.
        far_depth: f32,
        /// The step on that plane for each pixel down.
        step_down: Vec3,
        unused_after_step: f32,
        /// The unit vector along the camera's axis.
        forward: Vec3,
        unused_after_forward: f32,
        /// Where the axis passes through the picture. It is zero, unless that is a window of a larger one.
        axis_in_clip_space: Vec2,
        unused_pair: Vec2,
    }

    /// What every shader of a frame, or of one surface tile, can read.
    struct FrameUniforms {
        projection: ProjectionUniforms,
        /// The matrix from a position to the clip space of the objects' shadow map.
        to_object_shadow: Mat4,
        /// The metres in one unit of a vertex's x, y and z.
        grid_scale: Vec3,
        /// The height of level water.
        water_height: f32,
        /// The position of the corner of the grid square nearest the eye, at a stored height of 0.
        grid_origin: Vec3,
        /// The sine of the angle above the horizon at which the sky is half clear.
        haze_band: f32,
        /// The heights at which grass, rock and snow begin.
        bands: Vec3,
        /// The metres along a texel of the objects' shadow map.
        object_shadow_texel: f32,
        /// The colour where there is neither ground nor sky.
        background: Vec3,
        /// Adding this to a height gives an elevation.
        eye_elevation: f32,
        /// The steps of the rasteriser's grid from the picture's centre to its edges, and in zw their reciprocals.
        subpixels: Vec4,
        /// The map's west, north, east and south edges.
        map_bounds: Vec4,
        /// The scale (xy) and offset (zw) from a position's x and z to each of the terrain's shadow maps.
        to_far_shadow: Vec4,
        to_near_shadow: Vec4,
        /// For each scale of pattern, where the eye is in it, in periods.
        pattern_origins: [Vec4; 7],
        /// The heights at which the ramp's sea floor begins, its land takes over, and its land ends.
        ramp_heights: Vec3,
        /// How many times gentler the map's typical slope is than that of hills.
        slope_gain: f32,
        /// The metres of height between contour lines.
        contour_interval: f32,
        /// What the fog's density is multiplied by, for this eye.
        haze_scale: f32,
        /// The time in seconds, which moves the ripples.
        time: f32,
        /// 1 north of the equator, and -1 south of it.
        hemisphere: f32,
        /// The metres by which a position is seen lower, over its squared distance on the plan. Only `space.glsl` reads it.
        curvature: f32,
        /// The sine of the angle by which curvature lowers the horizon.
        horizon_dip: f32,
        /// The pixels of error that the ground may have, with the LOD bias.
        tolerance: f32,
        unused: f32,
        scene: SceneConstants,
    }

    /// The push constants of each piece of ground, for the stages that place vertices.
    struct GroundConstants {
        /// Where the vertices' places count from, in grid squares from `grid_origin`.
        cell_offset: IVec2,
        /// Two numbers whose meaning is the method's own. A chunk has its geomorph and the step of its packing here,
        /// and the bintree has the water's level in height units.
        method_values: Vec2,
        /// A place is at `(place - uv_corner) * uv_scale + uv_margin`, in the first tile (xy) and the second (zw).
        uv_corner: Vec4,
        uv_scale: Vec4,
        uv_margin: Vec4,
    }

    /// The push constants of each piece of ground, for the fragment shader. They follow `GroundConstants`.
    struct PieceConstants {
        /// The least (xy) and greatest (zw) coordinates of the part to keep, in the second tile.
        clip: Vec4,
        /// The colour of the piece's level of detail.
        tint: Vec3,
        /// The opacity of the second tile over the first.
        opacity: f32,
        /// The most metres that the mesh can be above the ground.
        error: f32,
        /// The scale and offset from the second tile's coordinates to the samples of the mask of holes.
        mask_scale: f32,
        mask_offset: Vec2,
    }

    /// One piece of ground, for shaders that look their piece up by its number.
    struct PieceRecord {
        ground: GroundConstants,
        piece: PieceConstants,
        /// The slots of the first and the second tile in the image table.
        tile_slots: IVec2,
        /// The slot of the mask of holes, in x.
        mask_slot: IVec2,
    }

    /// The push constants of one boundary tile's walls.
    struct WallConstants {
        /// The corner of the tile's cell, in grid squares from `grid_origin`.
        cell_offset: IVec2,
        /// The height at which walls end.
        base: f32,
        /// The metres by which even the finest mesh may be off.
        finest_error: f32,
        /// The metres by which the tolerance lets a mesh be off, one metre from the eye.
        error_at_one_metre: f32,
        unused: f32,
        unused_pair: Vec2,
    }

    /// The push constants for composing one surface tile.
    struct ComposeConstants {
        /// The scale (xy) and offset (zw) from a texel of the surface tile to each source tile's coordinates.
        to_color: Vec4,
        to_normal: Vec4,
        /// The tile's corner lies `sample_offset` beyond this sample of the heights.
        first_sample: IVec2,
        sample_offset: Vec2,
        samples_per_texel: f32,
        /// The metres along a texel.
        texel_size: f32,
        /// The logarithm of `texel_size` to base 2.
        texel_level: f32,
        /// The stored height that the tile's positions count from, in height units.
        eye_height: f32,
    }

    /// The push constants of one material of a model.
    struct MaterialConstants {
        diffuse: Vec3,
        opacity: f32,
        specular: Vec3,
        /// The Blinn-Phong exponent.
        shininess: f32,
        emissive: Vec3,
        /// 1 with a normal map, and 0 without.
        bumpiness: f32,
    }

    /// The push constants of every draw of overlays.
    struct OverlayConstants {
        /// The picture's width and height in pixels.
        size: Vec2,
        /// The point in a pixel that its stored depth is of.
        sample_position: Vec2,
        /// The eye's x and z in the coordinates of the table of polygons.
        eye_in_table: Vec2,
        /// The pixels that are drawn for each pixel of a width.
        scale: f32,
        unused: f32,
    }

    /// The uniforms of one sheet of patches. A coarseness is the logarithm to base 2 of a stride in samples.
    struct SheetUniforms {
        /// The coarseness of the sheets to the west, north, east and south.
        coarseness_beside: Vec4,
        /// The sheet's corner in its cell, and its side, in grid squares.
        corner: Vec2,
        side: f32,
        /// The water's level in height units.
        water: f32,
        /// The coarseness to draw with.
        coarseness: f32,
        /// The coarseness of the sheet's texture.
        finest: f32,
        /// The slot of that texture in the image table, in x, for the shaders that use the table.
        heights_slot: IVec2,
    }
}
