// The frame's pieces of ground, for shaders that look their piece up by its number. The build script compiles the
// ground's shaders a second time for this, with INDEXED defined. Pieces then need no binding between them.

#ifndef PIECE_RECORDS_GLSL
#define PIECE_RECORDS_GLSL

#include "frame.glsl"

layout(set = 2, binding = 0) readonly buffer PieceRecords {
    PieceRecord piece_records[];
};

#endif
