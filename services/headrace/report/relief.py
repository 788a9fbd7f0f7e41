"""Shaded relief as a picture."""

from functools import cache

import numpy as np
from matplotlib.colors import to_rgba_array
from PIL import Image

from headrace_kernels.arrays import Array, Floats

# From low to high ground; pale, so that rivers and markers stand out.
TINTS = ("#c3d9b4", "#e2e6bf", "#ecdcb6", "#dfc8b0", "#f7f4f1")
NO_DATA = (236, 240, 244, 255)
_LEVELS = 64


def shaded_relief(
    elevation: Floats, east_m: float, south_m: float
) -> tuple[Image.Image, tuple[float, float]]:
    """The picture, lit from the north-west, and the elevations at the ends of its tints."""
    missing = np.isnan(elevation)
    stride = max(1, min(elevation.shape) // 150)
    sample = elevation[::stride, ::stride]
    sample = sample[~np.isnan(sample)]
    low, high = map(float, np.percentile(sample, [0.5, 99.5])) if sample.size else (0.0, 0.0)
    high = max(high, low + 1)

    # The rise towards the south-east, which faces the light.
    rise = np.zeros(elevation.shape, np.float32)
    rise[:, 1:-1] = (elevation[:, 2:] - elevation[:, :-2]) * np.float32(1 / east_m)
    rise[1:-1] += (elevation[2:] - elevation[:-2]) * np.float32(1 / south_m)
    rise[np.isnan(rise)] = 0
    # Scaled by the typical slope, so that plains and mountains both show their shape.
    typical = max(float(np.percentile(np.abs(rise[::stride, ::stride]), 90)), 0.02)
    rise /= np.abs(rise) + np.float32(typical)
    shade = ((rise + 1) * np.float32((_LEVELS - 1) / 2)).astype(np.uint16)

    height = (elevation - np.float32(low)) * np.float32((_LEVELS - 1) / (high - low))
    height[missing] = 0
    colour = np.clip(height, 0, _LEVELS - 1).astype(np.uint16) * np.uint16(_LEVELS) + shade
    colour[missing] = _LEVELS**2
    pixels = _palette().take(colour)
    return Image.frombytes("RGB", elevation.shape[::-1], pixels, "raw", "RGBX"), (low, high)


@cache
def _palette() -> Array:
    """One packed colour for each tint and shade, and a last one for no data."""
    levels, stops = np.linspace(0, 1, _LEVELS), np.linspace(0, 1, len(TINTS))
    tints = np.column_stack([np.interp(levels, stops, band) for band in to_rgba_array(TINTS).T])
    light = np.interp(levels, [0, 0.5, 1], [0.5, 0.94, 1.12])
    colours = np.clip(tints[:, None] * light[None, :, None] * 255, 0, 255).reshape(-1, 4)
    return np.vstack([colours, NO_DATA]).astype(np.uint8).view(np.uint32).ravel()
