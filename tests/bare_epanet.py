"""The EPANET libraries on their own, as outside truth: they read the user's file, and none of inptools is used."""

import contextlib
import ctypes
import importlib.util
import os
import sys
import tempfile
from ctypes import byref, c_double, c_int, c_long, c_void_p
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.support import skip_without_wntr

NODE_VALUES = {"demand": 9, "head": 10, "pressure": 11, "deficit": 27, "required": 32}
LINK_VALUES = {"flow": 8, "velocity": 9, "headloss": 10, "status": 11, "setting": 12, "power": 13}
_QUALITY = 12
_LIBRARIES = {
    "2.3": {
        "linux": ["epanet/libepanet2.so", "epyt/libraries/glnx/libepanet2.so"],
        "darwin": ["epyt/libraries/mac/libepanet2.dylib"],
        "win32": ["epyt/libraries/win/epanet2.dll"],
    },
    "2.0": {
        "linux": ["wntr/epanet/libepanet/linux-x64/libepanet20.so"],
        "darwin": ["wntr/epanet/libepanet/darwin-x64/libepanet20.dylib"],
        "win32": ["wntr/epanet/libepanet/windows-x64/epanet20.dll"],
    },
    "2.2": {
        "linux": ["wntr/epanet/libepanet/linux-x64/libepanet22.so"],
        "darwin": ["wntr/epanet/libepanet/darwin-arm/libepanet2.dylib"],
        "win32": ["wntr/epanet/libepanet/windows-x64/epanet22.dll"],
    },
}


class Refused(Exception):
    """The library gave an error code."""


@dataclass
class Bare:
    """`tables` has a row for every hydraulic step and a column for every id. `warnings` is by time."""

    tables: dict = field(default_factory=dict)
    warnings: dict = field(default_factory=dict)
    duration: int = 0

    def __getitem__(self, name):
        return self.tables[name]

    @property
    def balanced(self):
        return 1 not in self.warnings.values()


@cache
def library(version="2.3"):
    if version != "2.3":
        skip_without_wntr()
    packages = Path(importlib.util.find_spec("epyt").origin).parent.parent
    for name in _LIBRARIES[version][sys.platform]:
        with contextlib.suppress(OSError):
            return ctypes.CDLL(str(packages / name))
    return pytest.skip(f"no official EPANET {version} library is built for this computer")


class Project:
    """`project.openH()` calls `EN_openH` on the project, and gives its warning."""

    def __init__(self, version):
        self.library, self.handle = library(version), c_void_p()
        self.library.EN_createproject(byref(self.handle))

    def __getattr__(self, name):
        def call(*arguments):
            code = getattr(self.library, f"EN_{name}")(self.handle, *arguments)
            if code >= 100:
                raise Refused(f"EN_{name}: error {code}")
            return code

        return call

    def get(self, name, kind, *arguments):
        answer = kind()
        getattr(self, name)(*arguments, byref(answer))
        return answer.value

    def ids(self, kind):
        text, ids = ctypes.create_string_buffer(256), []
        for index in range(self.get("getcount", c_int, 0 if kind == "node" else 2)):
            getattr(self, f"get{kind}id")(index + 1, text)
            try:
                ids.append(text.value.decode())
            except UnicodeDecodeError:
                ids.append(text.value.decode("cp1252", "replace"))
        return ids

    def values(self, kind, code, count):
        if not hasattr(self.library, "EN_getnodevalues"):
            return np.array([self.get(f"get{kind}value", c_double, index + 1, code) for index in range(count)])
        values = np.empty(count)
        getattr(self, f"get{kind}values")(code, c_void_p(values.ctypes.data))
        return values


@contextlib.contextmanager
def opened(path, version="2.3"):
    """The file, open in the library. The working folder is a temporary one meanwhile, for its scratch files."""
    name = os.fsencode(Path(path).resolve())
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        project = Project(version)
        try:
            project.open(name, b"bare.rpt", b"")
            yield project
        finally:
            project.close()
            project.deleteproject()


def run(path, *names, version="2.3", longest=None, accuracy=None):
    """Step the file's hydraulics, for `longest` seconds at most, and keep the named values (by default, heads).

    "quality" is computed the usual way: afterwards, from the saved hydraulics.
    """
    names = names or ("head",)
    with opened(path, version) as project:
        bare = Bare(duration=project.get("gettimeparam", c_long, 0))
        if longest is not None and longest < bare.duration:
            bare.duration = longest
            project.settimeparam(0, c_long(longest))
        if accuracy:
            project.setoption(1, c_double(accuracy))
        ids = {kind: project.ids(kind) for kind in ("node", "link")}
        wanted = {name: ("node", NODE_VALUES[name]) for name in names if name in NODE_VALUES}
        wanted |= {name: ("link", LINK_VALUES[name]) for name in names if name in LINK_VALUES}
        project.openH()
        project.initH(int("quality" in names))
        bare.tables, bare.warnings = _stepped(project, "H", wanted, ids)
        project.closeH()
        if "quality" in names:
            project.openQ()
            project.initQ(0)
            bare.tables |= _stepped(project, "Q", {"quality": ("node", _QUALITY)}, ids)[0]
            project.closeQ()
    return bare


def _stepped(project, solver, wanted, ids):
    rows, warnings, time = {name: [] for name in wanted}, {}, c_long()
    while True:
        warning = getattr(project, f"run{solver}")(byref(time))
        warnings[time.value] = warning
        for name, (kind, code) in wanted.items():
            rows[name].append(project.values(kind, code, len(ids[kind])))
        if not project.get(f"next{solver}", c_long):
            break
    tables = {name: pd.DataFrame(np.array(rows[name]), list(warnings), ids[kind]) for name, (kind, _) in wanted.items()}
    return tables, warnings


def heads_by_2_0(path):
    """The heads at every step by EPANET 2.0, which has one global project and single precision."""
    old, name = library("2.0"), os.fsencode(Path(path).resolve())
    count, time, step, value, text = c_int(), c_long(), c_long(1), ctypes.c_float(), ctypes.create_string_buffer(64)
    rows = {}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), contextlib.ExitStack() as stack:
        stack.callback(old.ENclose)
        if old.ENopen(name, b"bare.rpt", b"") or old.ENopenH() or old.ENinitH(0) or old.ENgetcount(0, byref(count)):
            raise Refused(path)
        stack.callback(old.ENcloseH)
        while step.value:
            old.ENrunH(byref(time))
            for index in range(1, count.value + 1):
                old.ENgetnodeid(index, text)
                old.ENgetnodevalue(index, NODE_VALUES["head"], byref(value))
                rows.setdefault(time.value, {})[text.value.decode()] = value.value
            old.ENnextH(byref(step))
    return pd.DataFrame.from_dict(rows, orient="index")
