"""The manifest's contributions for edges and lines."""

_WIDGETS = {
    "napari-limiar.edges": ("Find edges", "napari_limiar.widgets.edges:EdgesWidget"),
    "napari-limiar.lines": ("Trace lines", "napari_limiar.widgets.edges:LinesWidget"),
}
_SAMPLE, _SAMPLE_TITLE = "napari-limiar.sample_rectangles", "Chart of 24 rectangles"
_COMMANDS = {**_WIDGETS, _SAMPLE: (_SAMPLE_TITLE, "napari_limiar.layers.rectangles:sample")}

CONTRIBUTIONS = {
    "commands": [
        {"id": command, "title": title, "python_name": path}
        for command, (title, path) in _COMMANDS.items()
    ],
    "widgets": [
        {"command": command, "display_name": title} for command, (title, _) in _WIDGETS.items()
    ],
    "menus": {
        "napari/layers/filter": [
            {"command": command, "group": f"limiar@{rank}"} for rank, command in enumerate(_WIDGETS)
        ]
    },
    "sample_data": [{"command": _SAMPLE, "key": "rectangles", "display_name": _SAMPLE_TITLE}],
}
