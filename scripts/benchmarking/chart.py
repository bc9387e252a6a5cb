"""A bar chart of gains, as SVG."""

from collections.abc import Mapping
from html import escape

COLOURS = ["#1f6fb2", "#b0b7bf"]
LEFT, TOP, PER_GAIN, BAR, GAP = 270, 64, 70, 13, 9


def text(x: float, y: float, words: str, anchor: str = "start") -> str:
    return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}">{escape(words)}</text>'


def box(x: float, y: float, width: float, height: float, colour: str) -> str:
    return f'<rect x="{x:.0f}" y="{y:.0f}" width="{width:.0f}" height="{height:.0f}" fill="{colour}"/>'


def bar_chart(title: str, series: Mapping[str, Mapping[str, float]], baseline: str) -> str:
    """Every series has a gain for the same names. A line marks a gain of one, which is `baseline`."""
    names = list(next(iter(series.values())))
    row = len(series) * BAR + GAP
    width = LEFT + round(max(5, *(max(gains.values()) for gains in series.values())) * PER_GAIN) + 50
    height = TOP + len(names) * row + 16
    parts = [box(0, 0, width, height, "white"), text(12, 22, title)]
    parts += [text(LEFT - 8, TOP + (index + 0.5) * row, name, "end") for index, name in enumerate(names)]
    for place, (label, gains) in enumerate(series.items()):
        parts += [box(LEFT + place * 130, 36, BAR, BAR, COLOURS[place]), text(LEFT + place * 130 + 18, 47, label)]
        for index, name in enumerate(names):
            y, length = TOP + index * row + place * BAR, gains[name] * PER_GAIN
            parts += [box(LEFT, y, length, BAR - 1, COLOURS[place])]
            parts += [text(LEFT + max(length, PER_GAIN) + 5, y + BAR - 2, f"{gains[name]:.1f}x")]
    parts += [box(LEFT + PER_GAIN, TOP - 4, 1, len(names) * row, "#c0392b")]
    parts += [text(LEFT + PER_GAIN, height - 6, baseline, "middle")]
    head = f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
    return head + 'font-family="sans-serif" font-size="12">\n' + "\n".join(parts) + "\n</svg>\n"
