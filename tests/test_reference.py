"""The API reference has something to say about every public name, and the generated page of columns is fresh."""

import inspect
import re

import pytest

from scripts import column_reference
from tests.public_contract.library import member_names, public


def public_functions():
    for name, thing in public().items():
        if inspect.isfunction(thing):
            yield name, thing
        elif inspect.isclass(thing):
            methods = {member: getattr(thing, member, None) for member in member_names(thing, None)}
            yield from ((f"{name}.{member}", one) for member, one in methods.items() if callable(one))


def documented_parameters(function):
    """The names in the numpydoc sections for parameters, of those entries that have a description."""
    sections = re.split(r"^(\w[\w ]*)\n-{3,}$", inspect.getdoc(function) or "", flags=re.MULTILINE)
    text = "".join(body for title, body in zip(sections[1::2], sections[2::2], strict=True) if "Parameters" in title)
    entries = re.findall(r"^([^\s:][^:\n]*)(?::.*)?\n +\S", text, re.MULTILINE)
    return {name.strip(" *\\") for entry in entries for name in entry.split(",")}


@pytest.mark.parametrize("name", public())
def test_every_public_name_has_a_docstring(name):
    assert inspect.getdoc(public()[name])


@pytest.mark.parametrize("function", [pytest.param(function, id=name) for name, function in public_functions()])
def test_every_public_function_documents_each_parameter(function):
    parameters = set(inspect.signature(function).parameters) - {"self"}
    assert inspect.getdoc(function)
    assert parameters - documented_parameters(function) == set()


def test_the_page_of_columns_is_fresh():
    stored = column_reference.PAGE.read_text(encoding="utf-8")
    assert stored == column_reference.page(), "Run: python -m scripts.column_reference"
