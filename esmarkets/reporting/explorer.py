"""An `Explorer` packed for the page, whose script draws it with plotly.js."""

import base64
import zlib
from html import escape
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from esmarkets.reporting.exhibits import Explorer, NetworkMap, View
from esmarkets.reporting.plots import COLOURS

# With the library's 5 MB and the figures, the page stays under 10 MB.
_MOST_BYTES, _MOST_VIEWS = 3_000_000, 400
_MOST_MAP_VALUES = 150_000


def packed(explorer: Explorer) -> dict[str, Any]:
    views, size, is_cut = list[dict[str, Any]](), 0, False
    for name, view in explorer.views:
        entry = _view(view) | {"name": name}
        size += len(str(entry))
        if is_cut := bool(views) and (size > _MOST_BYTES or len(views) == _MOST_VIEWS):
            break
        views.append(entry)
    colours = [*COLOURS[:6], "#F0E442", "#8C6D31", "#6A3D9A", "#B2DF8A", "#FB9A99", COLOURS[7]]
    return {"data": {"views": views, "colours": colours}, "is_cut": is_cut}


def scripts() -> list[str]:
    """The library is read as a file, since importing its package takes long."""
    package = find_spec("plotly")
    assert package and package.origin
    library = Path(package.origin).with_name("package_data") / "plotly.min.js"
    paths = library, Path(__file__).with_name("explorer.js")
    return [path.read_text(encoding="utf-8").replace("</script", r"<\/script") for path in paths]


def _view(view: View) -> dict[str, Any]:
    index = view.panels[0].frame.index
    is_dated = isinstance(index, pd.DatetimeIndex)
    starts = index.tz_localize(None).as_unit("ms").asi8 if is_dated else index.to_numpy(float)
    panels = [
        {"label": _text(panel.label), "stacked": panel.stacked, **_frame(panel.frame)}
        for panel in view.panels
    ]
    return {
        "axis": _text(index.name or ""),
        "dated": is_dated,
        "starts": _bytes(np.asarray(starts, "<f8")),
        "panels": panels,
        "network": view.network and _network(view.network),
    }


def _network(network: NetworkMap) -> dict[str, Any]:
    """Over many hours of a large network, the map holds means of several steps."""
    span = -(-(network.price.size + network.loading.size) // _MOST_MAP_VALUES)
    full = (network.loading >= 1 - 1e-6).astype(float)
    means = (
        frame.groupby(np.arange(len(frame)) // span).mean()
        for frame in (network.price, network.loading.round(3), full)
    )
    ends = {side: network.nodes.index.get_indexer(network.lines[side]) for side in ("start", "end")}
    return {
        **dict(zip(("price", "loading", "full"), map(_frame, means), strict=True)),
        **{
            key: values.tolist()
            for key, values in (*network.nodes[["x", "y"]].items(), *ends.items())
        },
        "span": span,
        "note": network.note,
    }


def _frame(frame: pd.DataFrame) -> dict[str, Any]:
    values = np.ascontiguousarray(frame.to_numpy("<f4").T)
    # Five digits are read, and without the others the values pack twice as well.
    rounded = (values.view("<u4") + np.uint32(32)) & np.uint32(0xFFFFFFC0)
    return {"names": [_text(name) for name in frame.columns], "values": _bytes(rounded)}


def _bytes(values: np.ndarray) -> str:
    """Each number's first byte, then each one's second and so on, deflated."""
    planes = values.ravel().view(np.uint8).reshape(-1, values.itemsize).T
    return base64.b64encode(zlib.compress(planes.tobytes())).decode()


def _text(name: Any) -> str:
    """The library takes tags and templates in its labels."""
    return escape(str(name), quote=False).replace("%{", "%&#123;")
