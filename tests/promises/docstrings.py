"""Check that the public API is documented: ``python -m tests.promises.docstrings``.

Every public function, class, method and property needs a docstring, which a method may inherit.
It names each argument under ``Args:``, or for a class also under ``Attributes:``. It has a
``Returns:`` section, unless nothing is returned or its first line opens by naming the result.
"""

import dataclasses
import importlib
import inspect
import re
import sys
from enum import Enum
from functools import cached_property

from experiments.report import Result

PACKAGES = ("sim", "strategies", "experiments")
NAMES_THE_RESULT = re.compile(
    r"(The|A|An|One|Each|Every|All|Its|This|Whether|What|Which|Who|Where|How|For each) "
)


def public(package):
    """The public functions and classes, by name."""
    module = importlib.import_module(package)
    for short in module.__all__:
        thing = getattr(module, short)
        if inspect.ismodule(thing):
            yield from public(f"{package}.{short}")
        elif inspect.isclass(thing) or inspect.isfunction(thing):
            yield f"{package}.{short}", thing


def faults(text, function=None, returns=True):
    """What a docstring lacks."""
    if not text:
        return ["a docstring"]
    if function is None:
        return []
    signature = inspect.signature(function)
    named = re.findall(r"^ {4}(\w+):", text, re.M)
    arguments = [one for one in signature.parameters if one not in ("self", "cls")]
    lacking = [one for one in arguments if one not in named and not one.startswith("_")]
    returns = returns and signature.return_annotation not in (None, "None")
    told = "Returns:" in text or NAMES_THE_RESULT.match(text)
    return lacking + ["its result"] * (returns and not told)


def _inherited(kind, name):
    members = (vars(base)[name] for base in kind.__mro__ if name in vars(base))
    return next((inspect.cleandoc(one.__doc__) for one in members if one.__doc__), "")


def _class_faults(kind):
    text = inspect.cleandoc(kind.__doc__ or "")
    if dataclasses.is_dataclass(kind) and text.startswith(f"{kind.__name__}("):
        text = ""
    own = [base for base in kind.__mro__ if base.__module__.partition(".")[0] in PACKAGES]
    # The library alone makes results, and Python builds an enum.
    built = not issubclass(kind, Result | Enum | BaseException | Warning)
    whole = text and "\n".join(inspect.cleandoc(base.__doc__ or "") for base in own)
    yield kind, faults(whole, kind if built else None, returns=False)
    for base in own:
        for name, member in vars(base).items():
            if name.startswith("_") or inspect.getattr_static(kind, name) is not member:
                continue
            if isinstance(member, property | cached_property):
                getter = member.fget if isinstance(member, property) else member.func
                yield getter, faults(_inherited(base, name))
            elif inspect.isfunction(function := getattr(member, "__func__", member)):
                yield function, faults(_inherited(base, name), function)


def undocumented():
    """A line for each fault, with its place."""
    lines = set()
    for _, thing in (pair for package in PACKAGES for pair in public(package)):
        found = _class_faults(thing) if inspect.isclass(thing) else None
        for one, lacking in found or [(thing, faults(inspect.getdoc(thing), thing))]:
            if lacking and one.__module__.partition(".")[0] in PACKAGES:
                lines.add(f"{one.__module__}:{one.__qualname__} lacks {', '.join(lacking)}")
    return sorted(lines)


if __name__ == "__main__":
    sys.exit("\n".join(undocumented()) or None)
