"""The shape of the package, beyond the layers that import-linter holds."""

from collections import Counter

import grimp
import networkx as nx

from tests.support import ROOT


def test_no_import_cycle_has_more_than_three_modules():
    """Imports inside functions and for type checking count too."""
    graph = grimp.build_graph("inptools", cache_dir=None)
    imports = nx.DiGraph(
        [(one, other) for one in graph.modules for other in graph.find_modules_directly_imported_by(one)]
    )
    assert len(imports) > 100
    assert [sorted(cycle) for cycle in nx.strongly_connected_components(imports) if len(cycle) > 3] == []


def test_no_file_name_is_shared_by_more_than_three_modules():
    names = Counter(path.name for path in (ROOT / "inptools").rglob("*.py") if path.name != "__init__.py")
    assert [name for name, count in names.items() if count > 3] == []
