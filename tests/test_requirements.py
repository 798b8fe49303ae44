"""Each system is given the compiled packages that have a wheel for it, and no others."""

import tomllib

import pytest
from packaging.requirements import Requirement

from tests.support import ROOT

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
REQUIREMENTS = [Requirement(line) for line in PROJECT["dependencies"]]
SYSTEMS = {
    "Windows": ("win32", "AMD64", "10"),
    "Windows Arm": ("win32", "ARM64", "11"),
    "Linux": ("linux", "x86_64", "5.15.0-122-generic"),
    "Linux Arm": ("linux", "aarch64", "6.1.21-v8+"),
    "macOS 14 Arm": ("darwin", "arm64", "23.6.0"),
    "macOS 14 Intel": ("darwin", "x86_64", "23.6.0"),
    "macOS 15 Arm": ("darwin", "arm64", "24.1.0"),
    "macOS 15 Intel": ("darwin", "x86_64", "24.1.0"),
}
# The wheels that these packages publish, by the minor version of Python.
WHEELS = {
    "wntr": dict.fromkeys(["Windows", "Linux", "macOS 14 Arm", "macOS 15 Arm", "macOS 15 Intel"], (11, 12, 13)),
    "owa-epanet": {"Linux": (11, 12), "macOS 14 Arm": (11,), "macOS 15 Arm": (11,)},
    "epanet-plus": dict.fromkeys(["Windows", "Linux", "macOS 15 Arm", "macOS 15 Intel"], (11, 12, 13, 14)),
    "qdldl": dict.fromkeys(SYSTEMS, (11, 12, 13, 14)),
}


@pytest.mark.parametrize("system", SYSTEMS)
@pytest.mark.parametrize("minor", range(11, 16), ids="3.{}".format)
def test_no_compiler_is_needed_and_no_wheel_is_missed(system, minor):
    markers = dict(zip(("sys_platform", "platform_machine", "platform_release"), SYSTEMS[system], strict=True))
    markers |= {"python_version": f"3.{minor}", "platform_python_implementation": "CPython"}
    given = {each.name for each in REQUIREMENTS if not each.marker or each.marker.evaluate(markers)}
    expected = {name for name, wheels in WHEELS.items() if minor in wheels.get(system, ())}
    # The fork clashes with the official build. On Windows, EPyT's library is official and as fast.
    if "owa-epanet" in expected or system == "Windows":
        expected.discard("epanet-plus")
    assert given & WHEELS.keys() == expected


def test_every_dependency_has_a_lower_bound():
    unbounded = [each.name for each in REQUIREMENTS if not {">=", "=="} & {part.operator for part in each.specifier}]
    assert unbounded == []
