"""Laying out a cloud-optimised GeoTIFF from tiles that are already compressed.

GDAL supplies the tags that say where the raster lies and what its bands are, and Python writes the
file. GDAL's own COG driver would need a finished raster to copy, compress it again, keep it in a
cache that all of QGIS shares, and can pass over a full disk.

The order is that of GDAL's driver: its note on the layout, the directories from the full raster to
the smallest overview, and then their tiles from the smallest overview to the full raster.
"""

import struct
from dataclasses import dataclass
from typing import BinaryIO

import numpy as np

from ...progress import check_cancelled
from .tiled import Level, TiledRaster

_LARGEST_CLASSIC_TIFF = 2**32 - 1
_PROMISES = (
    b"LAYOUT=IFDS_BEFORE_DATA\nBLOCK_ORDER=ROW_MAJOR\nBLOCK_LEADER=SIZE_AS_UINT4\n"
    b"BLOCK_TRAILER=LAST_4_BYTES_REPEATED\nKNOWN_INCOMPATIBLE_EDITION=NO\n "
)
_LAYOUT_NOTE = b"GDAL_STRUCTURAL_METADATA_SIZE=%06d bytes\n" % len(_PROMISES) + _PROMISES
_LEADER = _TRAILER = 4  # bytes around each tile

# TIFF's numbers for tags, their values, and types.
_SUBFILE_TYPE, _WIDTH, _HEIGHT, _COMPRESSION, _PREDICTOR = 254, 256, 257, 259, 317
_TILE_WIDTH, _TILE_HEIGHT, _TILE_OFFSETS, _TILE_BYTE_COUNTS = 322, 323, 324, 325
_OF_STRIPS = (273, 278, 279)
_OF_SAMPLES = (258, 262, 277, 284, 338, 339, 42113)  # with no data; an overview needs only these
_OVERVIEW, _DEFLATE, _FLOATING_POINT = 1, 8, 3
_SHORT, _LONG, _LONG8 = 3, 4, 16
_BYTES_OF_TYPE = {1: 1, 2: 1, _SHORT: 2, _LONG: 4, 5: 8, 12: 8, _LONG8: 8}

Tags = dict[int, tuple[int, bytes]]  # the type and the values of each


@dataclass(frozen=True)
class _Flavour:
    signature: bytes
    tally: str  # the format of a directory's number of entries
    word: str  # that of an offset
    word_type: int


_CLASSIC = _Flavour(b"II*\0", "<H", "<I", _LONG)
_BIG = _Flavour(b"II+\0\x08\0\0\0", "<Q", "<Q", _LONG8)


def write_cog(file: BinaryIO, template: bytes, raster: TiledRaster) -> None:
    """`template` is a little-endian classic GeoTIFF with the raster's corner, CRS and bands."""
    levels, tags = raster.levels, _read_tags(template)
    if not all(level.sizes.all() for level in levels):
        raise ValueError("some tiles of the raster were never written")
    data = sum(int((level.sizes + _LEADER + _TRAILER).sum()) for level in levels)
    flavour, size = _CLASSIC, len(_header(_CLASSIC, tags, levels, 0))
    if size + data > _LARGEST_CLASSIC_TIFF:
        flavour, size = _BIG, len(_header(_BIG, tags, levels, 0))
    file.write(_header(flavour, tags, levels, size))
    for level in reversed(levels):
        for start, length in zip(level.starts.flat, level.sizes.flat, strict=True):
            check_cancelled()
            block = raster.spool.read(start, length)
            file.write(struct.pack("<I", length) + block + block[-_TRAILER:])


def _read_tags(tiff: bytes) -> Tags:
    (directory,) = struct.unpack_from("<I", tiff, 4)
    (entries,) = struct.unpack_from("<H", tiff, directory)
    tags = {}
    for entry in range(directory + 2, directory + 2 + 12 * entries, 12):
        tag, kind, count, offset = struct.unpack_from("<HHII", tiff, entry)
        size = count * _BYTES_OF_TYPE[kind]
        start = offset if size > 4 else entry + 8
        tags[tag] = kind, tiff[start : start + size]
    return {tag: value for tag, value in tags.items() if tag not in _OF_STRIPS}


def _header(flavour: _Flavour, tags: Tags, levels: list[Level], data_start: int) -> bytes:
    """All that comes before the tiles. Its length does not depend on `data_start`."""
    directories: list[Tags] = []
    for level in reversed(levels):
        own = tags
        if level is not levels[0]:
            own = {tag: tags[tag] for tag in _OF_SAMPLES if tag in tags}
            own[_SUBFILE_TYPE] = _numbers(_LONG, _OVERVIEW)
        ends = data_start + np.cumsum(level.sizes + _LEADER + _TRAILER)
        offsets = _numbers(flavour.word_type, ends - _TRAILER - level.sizes.ravel())
        directories.insert(0, own | _tags_of(level) | {_TILE_OFFSETS: offsets})
        data_start = int(ends[-1])

    word = struct.calcsize(flavour.word)
    first = len(flavour.signature) + word + len(_even(_LAYOUT_NOTE))
    header = bytearray(flavour.signature + struct.pack(flavour.word, first) + _even(_LAYOUT_NOTE))
    too_long = []  # values that an entry can only point to
    for directory in directories:
        header += struct.pack(flavour.tally, len(directory))
        for tag, (kind, value) in sorted(directory.items()):
            header += struct.pack("<HH", tag, kind)
            header += struct.pack(flavour.word, len(value) // _BYTES_OF_TYPE[kind])
            if len(value) > word:
                too_long.append((tag in (_TILE_OFFSETS, _TILE_BYTE_COUNTS), len(header), value))
            header += value[:word].ljust(word, b"\0")
        header += struct.pack(
            flavour.word, 0 if directory is directories[-1] else len(header) + word
        )
    # The lists of tiles come last, so that a reader finds all else in its first request.
    for _, pointer, value in sorted(too_long):
        struct.pack_into(flavour.word, header, pointer, len(header))
        header += _even(value)
    return bytes(header)


def _tags_of(level: Level) -> Tags:
    rows, columns = level.packing.block_shape
    return {
        _WIDTH: _numbers(_LONG, level.packing.tiling.width),
        _HEIGHT: _numbers(_LONG, level.packing.tiling.height),
        _COMPRESSION: _numbers(_SHORT, _DEFLATE),
        _PREDICTOR: _numbers(_SHORT, _FLOATING_POINT),
        _TILE_WIDTH: _numbers(_SHORT, columns),
        _TILE_HEIGHT: _numbers(_SHORT, rows),
        _TILE_BYTE_COUNTS: _numbers(_LONG, level.sizes),
    }


def _numbers(kind: int, values: np.ndarray | int) -> tuple[int, bytes]:
    return kind, np.asarray(values).astype(f"<u{_BYTES_OF_TYPE[kind]}").tobytes()


def _even(value: bytes) -> bytes:
    """TIFF starts everything at an even offset."""
    return value + bytes(len(value) % 2)
