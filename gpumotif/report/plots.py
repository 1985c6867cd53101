"""Small SVG plots. Their size does not grow with the input's."""

import base64
import re
from dataclasses import dataclass, field

import numpy as np
from markupsafe import Markup

from gpumotif.model.logo import MONOSPACE, SANS_SERIF, SVG_NAMESPACE
from gpumotif.model.regions import Regions
from gpumotif.model.sites import Records, Sites

# A bar chart and its margins, in pixels.
_WIDTH = 300
_HEIGHT = 122
_LEFT = 58
_BOTTOM = 36
_PNG_ZOOM = 2.5
_WIDEST_PNG = 2_400
_NOT_XML = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_POSITION_BINS = 25
_OF_ONE_LENGTH = 0.95
MAP_ROWS = 30
MOST_SITES = 200_000
_SITES_IN_A_ROW = 200
_ROW = 15
_MAP_WIDTH = 560
_LABEL_LETTERS = 22
_LETTER_WIDTH = 6.7  # labels are in a font of one width, so that they surely fit
_COLOURS = {"bar": "#255c99", "reverse": "#e69f00", "line": "#9aa4b1"}
# Those of Okabe and Ito come first, which the colour-blind can tell apart.
MOTIF_COLOURS = (
    "#0072b2",
    "#e69f00",
    "#009e73",
    "#cc79a7",
    "#d55e00",
    "#56b4e9",
    "#000000",
    "#b8a900",
    "#7b3294",
    "#8c510a",
)


def _svg(width: float, height: float, title: str, shapes: list[Markup]) -> Markup:
    """It has its styles in it, so that it can be saved alone."""
    opening = Markup(
        '<svg xmlns="{3}" class="plot" width="{0}" height="{1}" viewBox="0 0 {0} {1}" role="img" '
        'aria-label="{2}" font-size="11" font-family="{4}" fill="#5b6675">'
    ).format(width, height, title, SVG_NAMESPACE, SANS_SERIF)
    return opening + Markup("").join(shapes) + Markup("</svg>")


def as_link(svg: str) -> str:
    """An address from which a browser saves the picture."""
    return f"data:image/svg+xml;base64,{base64.b64encode(_NOT_XML.sub('?', svg).encode()).decode()}"


def as_png_link(svg: str) -> str:
    """The same for a PNG. It is drawn here, since the page runs no script."""
    import resvg_py

    width = float(re.findall(r'width="([\d.]+)"', svg[:200])[0])
    zoom = min(_PNG_ZOOM, _WIDEST_PNG / width)
    picture = bytes(
        resvg_py.svg_to_bytes(svg_string=_NOT_XML.sub("?", svg), zoom=zoom, background="white")
    )
    return f"data:image/png;base64,{base64.b64encode(picture).decode()}"


def _text(x: float, y: float, text: object, anchor: str) -> Markup:
    return Markup('<text x="{:.1f}" y="{:.1f}" text-anchor="{}">{}</text>').format(
        x, y, anchor, text
    )


def _label(x: float, y: float, name: str, anchor: str) -> Markup:
    name = name if len(name) <= _LABEL_LETTERS else f"{name[: _LABEL_LETTERS - 1]}\u2026"
    return Markup('<g font-family="{}">{}</g>').format(MONOSPACE, _text(x, y, name, anchor))


def _label_width(name: str) -> float:
    return _LETTER_WIDTH * sum(1 + (not it.isascii()) for it in name[:_LABEL_LETTERS]) + 10


def _rectangle(x: float, y: float, width: float, height: float, kind: str) -> Markup:
    """`kind` may be a colour."""
    size = f'x="{x:.1f}" y="{y:.1f}" width="{width:.1f}" height="{height:.1f}"'
    return Markup(f'<rect {size} fill="{_COLOURS.get(kind, kind)}"/>')


def _bars(counts: np.ndarray, labels: dict[float, object], title: str, axis: str) -> Markup:
    """`labels` are placed at shares of the width."""
    room = _WIDTH - _LEFT - 16
    floor = _HEIGHT - _BOTTOM
    step = room / len(counts)
    scale = (floor - 8) / max(counts.max(), 1)
    shapes = [
        _rectangle(_LEFT + at * step, floor - count * scale, step * 0.88, count * scale, "bar")
        for at, count in enumerate(counts)
        if count
    ]
    shapes += [
        _rectangle(_LEFT, floor, room, 1, "line"),
        _text(_LEFT - 5, 14, f"{counts.max():,}", "end"),
        _text(_LEFT - 5, floor, 0, "end"),
        Markup('<g transform="rotate(-90 {0} {1})">{2}</g>').format(
            _LEFT - 12, floor / 2 + 6, _text(_LEFT - 12, floor / 2 + 6, "sites", "middle")
        ),
        _text(_LEFT + room / 2, _HEIGHT - 5, axis, "middle"),
    ]
    for share, label in labels.items():
        shapes.append(_text(_LEFT + share * room, floor + 15, label, "middle"))
    return _svg(_WIDTH, _HEIGHT, title, shapes)


def position_plot(sites: Sites, regions: Regions | None) -> Markup:
    """In letters, if the sequences are of one length but for a few that a chromosome's end cut short."""
    lengths = np.array(sites.records.lengths)
    centres = (sites.places.boxes[:, 0, 0] + sites.places.boxes[:, -1, 1]) / 2
    counts, _ = np.histogram(centres / lengths[sites.record], _POSITION_BINS, (0, 1))
    length = int(lengths.max())
    labels: dict[float, object] = {0: "start", 0.5: "middle", 1: "end"}
    axis = "position in the sequence"
    if np.mean(lengths == length) >= _OF_ONE_LENGTH:
        tss_offsets = regions.tss_offsets if regions else None
        zero = max(tss_offsets) if tss_offsets else length // 2
        axis = f"letters from the {'start of transcription' if tss_offsets else 'centre'}"
        places = (0, length // 2, length)
        labels = {at / length: f"{at - zero:+,}".replace("+0", "0") for at in places}
    return _bars(counts, labels, "Positions of the sites", axis)


def gap_plot(lengths: np.ndarray) -> Markup:
    first = max(int(lengths.min()) - 1, 0)
    counts = np.append(np.bincount(lengths - first), 0)
    labels: dict[float, object] = {
        (at + 0.44) / len(counts): first + at for at in range(0, len(counts), len(counts) // 10 + 1)
    }
    return _bars(counts, labels, "Lengths of the gap", "length of the gap, in letters")


def site_map(sites: Sites, records: Records, regions: Regions | None) -> Markup:
    return _map(records, regions, [(sites, "bar", "reverse")], [], "Map of the sites")


def motif_map(motifs: list[tuple[str, Sites]], records: Records, regions: Regions | None) -> Markup:
    """All of them along each sequence, under a key to their colours."""
    key = []
    x = 0.0
    y = 0
    for (name, _), colour in zip(motifs, MOTIF_COLOURS, strict=False):
        if x + 14 + _label_width(name) > _MAP_WIDTH:
            x = 0
            y += _ROW
        key += [_rectangle(x, y + 2, 10, 10, colour), _label(x + 14, y + 11, name, "start")]
        x += 14 + _label_width(name)
    layers = [(sites, it, it) for (_, sites), it in zip(motifs, MOTIF_COLOURS, strict=False)]
    return _map(records, regions, layers, key, "Map of all motifs", y + _ROW + 6)


def _map(
    records: Records,
    regions: Regions | None,
    layers: list[tuple[Sites, str, str]],
    key: list[Markup],
    title: str,
    top: int = 0,
) -> Markup:
    """The first sequences that have a site. A layer has a colour for forward sites, which stand
    above the line, and one for reverse sites below it."""
    shapes = list(key)
    shown = np.unique(np.concatenate([sites.record for sites, *_ in layers]))[:MAP_ROWS].tolist()
    longest = max(records.lengths[record] for record in shown)
    left = max(_label_width(records.ids[record]) for record in shown)
    scale = _MAP_WIDTH / longest
    for row, record in enumerate(shown):
        y = top + _ROW * row + 8
        shapes.append(_label(left - 6, y + 4, records.ids[record], "end"))
        shapes.append(_rectangle(left, y, records.lengths[record] * scale, 1, "line"))
        for sites, *colours in layers:
            own = np.flatnonzero(sites.record == record)
            boxes, reverse = sites.places.take(
                own[:: len(own) * len(layers) // _SITES_IN_A_ROW + 1]
            )
            for spans, is_reverse in zip(boxes.tolist(), reverse.tolist(), strict=True):
                level = y + (1 if is_reverse else -6)
                colour = colours[is_reverse]
                shapes += [
                    _rectangle(left + a * scale, level, max((b - a) * scale, 2), 6, colour)
                    for a, b in spans
                ]
    floor = top + _ROW * len(shown) + 14
    tss_offsets = set(regions.tss_offsets or ()) if regions else set()
    zero = min(tss_offsets) if len(tss_offsets) == 1 else 0
    axis = f"letters from the start of {'transcription' if zero else 'the sequence'}"
    shapes += [
        _text(left, floor, f"{-zero:,}", "start"),
        _text(left + _MAP_WIDTH / 2, floor, axis, "middle"),
        _text(left + _MAP_WIDTH, floor, f"{longest - zero:,}", "end"),
    ]
    return _svg(round(left + _MAP_WIDTH + 5), floor + 4, title, shapes)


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
    leaves = [node for node in nodes if not node.children]
    shapes = []
    for node in nodes:
        node.x = (node.parent.x if node.parent else 8) + 3 * node.length
    for row, leaf in enumerate(leaves):
        leaf.y = _ROW * row + 8
        shapes.append(_text(leaf.x + 6, leaf.y + 4, leaf.label[:45], "start"))
    for node in reversed(nodes):
        if node.children:
            top = node.children[0].y
            bottom = node.children[-1].y
            node.y = (top + bottom) / 2
            shapes += [
                _rectangle(node.x, top, 1, bottom - top + 1, "line"),
                *(
                    _rectangle(node.x, child.y, child.x - node.x, 1, "line")
                    for child in node.children
                ),
            ]
    return _svg(640, _ROW * len(leaves) + 4, "Tree", shapes)
