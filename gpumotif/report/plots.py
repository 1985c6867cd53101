"""Small SVG plots. Their size does not grow with the input's."""

import re
from dataclasses import dataclass, field

import numpy as np
from markupsafe import Markup

from gpumotif.model.sites import Sites

_WIDTH, _HEIGHT, _LEFT, _BOTTOM = 340, 120, 44, 22
_POSITION_BINS = 25
MAP_ROWS = 30
MOST_SITES = 200_000
_SITES_IN_A_ROW = 200
_ROW, _LABEL = 15, 130


def _svg(width: float, height: float, title: str, shapes: list[Markup]) -> Markup:
    opening = Markup(
        '<svg class="plot" width="{0}" height="{1}" viewBox="0 0 {0} {1}" role="img" aria-label="{2}">'
    ).format(width, height, title)
    return opening + Markup("").join(shapes) + Markup("</svg>")


def _text(x: float, y: float, text: object, anchor: str) -> Markup:
    return Markup('<text x="{:.1f}" y="{:.1f}" text-anchor="{}">{}</text>').format(
        x, y, anchor, text
    )


def _rectangle(x: float, y: float, width: float, height: float, kind: str) -> Markup:
    return Markup('<rect x="{:.1f}" y="{:.1f}" width="{:.1f}" height="{:.1f}" class="{}"/>').format(
        x, y, width, height, kind
    )


def _bars(counts: np.ndarray, labels: dict[float, object], title: str) -> Markup:
    """`labels` are placed at shares of the width."""
    room, floor = _WIDTH - _LEFT - 16, _HEIGHT - _BOTTOM
    step, scale = room / len(counts), (floor - 8) / max(counts.max(), 1)
    shapes = [
        _rectangle(_LEFT + at * step, floor - count * scale, step * 0.88, count * scale, "bar")
        for at, count in enumerate(counts)
        if count
    ]
    shapes += [
        _rectangle(_LEFT, floor, room, 1, "line"),
        _text(_LEFT - 5, 14, f"{counts.max():,}", "end"),
        _text(_LEFT - 5, floor, 0, "end"),
    ]
    return _svg(
        _WIDTH,
        _HEIGHT,
        title,
        shapes
        + [
            _text(_LEFT + share * room, floor + 15, label, "middle")
            for share, label in labels.items()
        ],
    )


def position_plot(sites: Sites) -> Markup:
    centres = (
        (sites.places.boxes[:, 0, 0] + sites.places.boxes[:, -1, 1])
        / 2
        / np.array(sites.records.lengths)[sites.record]
    )
    return _bars(
        np.histogram(centres, _POSITION_BINS, (0, 1))[0],
        {0: "start", 0.5: "middle", 1: "end"},
        "Positions of the sites",
    )


def gap_plot(lengths: np.ndarray) -> Markup:
    first = max(int(lengths.min()) - 1, 0)
    counts = np.append(np.bincount(lengths - first), 0)
    labels: dict[float, object] = {
        (at + 0.44) / len(counts): first + at for at in range(0, len(counts), len(counts) // 10 + 1)
    }
    return _bars(counts, labels, "Lengths of the gap")


def site_map(sites: Sites) -> Markup:
    """The first sequences that have a site. Forward sites stand above the line, reverse ones below."""
    records = np.unique(sites.record)[:MAP_ROWS].tolist()
    scale, shapes = 560 / max(sites.records.lengths[record] for record in records), []
    for row, record in enumerate(records):
        y, name = _ROW * row + 8, sites.records.ids[record]
        shapes += [
            _text(_LABEL - 6, y + 4, name if len(name) < 20 else f"{name[:18]}\u2026", "end"),
            _rectangle(_LABEL, y, sites.records.lengths[record] * scale, 1, "line"),
        ]
        own = np.flatnonzero(sites.record == record)
        for boxes, reverse in zip(
            *sites.places.take(own[:: len(own) // _SITES_IN_A_ROW + 1]), strict=True
        ):
            shapes += [
                _rectangle(
                    _LABEL + start * scale,
                    y + (1 if reverse else -6),
                    max((end - start) * scale, 2),
                    6,
                    "reverse" if reverse else "bar",
                )
                for start, end in boxes
            ]
    return _svg(_LABEL + 565, _ROW * len(records) + 4, "Map of the sites", shapes)


@dataclass
class _Branch:
    parent: "_Branch | None" = None
    children: list["_Branch"] = field(default_factory=list)
    label: str = ""
    length: float = 0
    x: float = 0
    y: float = 0


def tree_plot(newick: str) -> Markup:
    """Of a tree as gpumotif writes it: 100 high, with quoted labels."""
    nodes = [node := _Branch()]
    for token in re.findall(r"'(?:[^']|'')*'|:[\d.e+-]+|[(),]", newick):
        if token in "(,":
            parent = node if token == "(" else node.parent or node
            nodes.append(node := _Branch(parent))
            parent.children.append(node)
        elif token == ")":
            node = node.parent or node
        elif token[0] == ":":
            node.length = float(token[1:])
        else:
            node.label = token[1:-1].replace("''", "'")
    leaves, shapes = [node for node in nodes if not node.children], []
    for node in nodes:
        node.x = (node.parent.x if node.parent else 8) + 3 * node.length
    for row, leaf in enumerate(leaves):
        leaf.y = _ROW * row + 8
        shapes.append(_text(leaf.x + 6, leaf.y + 4, leaf.label[:45], "start"))
    for node in reversed(nodes):
        if node.children:
            top, bottom = node.children[0].y, node.children[-1].y
            node.y = (top + bottom) / 2
            shapes += [
                _rectangle(node.x, top, 1, bottom - top + 1, "line"),
                *(
                    _rectangle(node.x, child.y, child.x - node.x, 1, "line")
                    for child in node.children
                ),
            ]
    return _svg(640, _ROW * len(leaves) + 4, "Tree", shapes)
