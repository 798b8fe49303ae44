"""The one way in which a method of a lower layer, such as `Network.write`, reaches code in a layer above it.

Nothing is imported until the method is called, so the layers have no import cycle and start-up stays quick.
"""

from __future__ import annotations

from importlib import import_module
from typing import Any

# By name: the module under `inptools`, and its function.
_HOOKS = {
    "write_network": ("formats.registry", "write"),
    "write_result": ("reports.output", "write_result"),
    "write_report": ("reports.views.report", "write_report"),
    "result_text": ("reports.output", "result_text"),
    "result_html": ("reports.output", "result_html"),
    "quality_report": ("engines.quality_report", "quality_report"),
    "to_units": ("model.conversion", "to_units"),
    "split_pipe": ("model.pipe_editing", "split_pipe"),
    "insert_valve": ("model.pipe_editing", "insert_valve"),
    "insert_pump": ("model.pipe_editing", "insert_pump"),
    "insert_tank": ("model.pipe_editing", "insert_tank"),
    "add_parallel_pipe": ("model.pipe_editing", "add_parallel_pipe"),
    "reverse_link": ("model.pipe_editing", "reverse_link"),
    "scale_demands": ("model.demands", "scale_demands"),
    "base_demands": ("model.demands", "base_demands"),
    "add_terrain": ("formats.gis.terrain", "add_terrain"),
    "add_customers": ("formats.gis.customers", "add_customers"),
    "merge": ("model.merging", "merge"),
    "match_crs": ("formats.crs", "match_crs"),
    "longitude_scale": ("formats.crs", "longitude_scale"),
    "peak_in_pipe": ("studies.reduction.history", "peak_in_pipe"),
    "to_networkx": ("model.graph", "to_networkx"),
    "to_wntr": ("formats.wntr_model", "to_wntr"),
    "from_wntr": ("formats.wntr_model", "from_wntr"),
}


def call_hook(name: str, /, *arguments: Any, **options: Any) -> Any:
    """Call the function that is registered under `name`."""
    module, function = _HOOKS[name]
    return getattr(import_module(f"inptools.{module}"), function)(*arguments, **options)
