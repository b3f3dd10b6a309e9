"""Saved work is used again only for the very same study."""

import sys
from fractions import Fraction
from types import ModuleType

import numpy as np
import pytest

from experiments.runner import Runner
from experiments.runner.fingerprint import fingerprint
from sim import Bid, InputError, Market, MarketGenerator, Rules
from strategies import Catalogue, Overbidder, Underbidder
from tests.support import one_slot

SCRIPT = """
from dataclasses import dataclass
from sim import Advertiser

EXTRA = 1

def pad(value):
    return value + EXTRA

@dataclass(frozen=True)
class Mine(Advertiser):
    margin: float = 0.1

    def bid(self, seat, view):
        return pad(seat.value) * 2
"""
EDITS = [("EXTRA = 1", "EXTRA = 2"), ("value +", "value -"), ("* 2", "* 3"), ("0.1", "0.2")]


def test_every_difference_counts():
    values = [
        *(None, True, 1, 1.0, "1", b"1", Fraction(1), Fraction(1, 2), [1], [[1]], [1, 2], [2, 1]),
        *([18], {"a": 1}, {"a": 2}, np.array([1]), np.array([[1]]), np.array([1.0])),
        *(Rules(), Rules(gamma=2), Rules(ties="oldest")),
        *(MarketGenerator(), MarketGenerator(spread=1), MarketGenerator(rules=Rules(alpha=0))),
        *(one_slot(1, 2), one_slot(2, 1), one_slot(1, 2).with_bids([1, 3]), one_slot(0.1, 0.2)),
        Market.of([Bid("a", 1, "s"), Bid("b", 2, "t")]),
        Market.of([Bid("a", 1, "s"), Bid("b", 2, "s")], capacity=2),
        *(Overbidder(1), Underbidder(1), Underbidder()),
    ]
    assert len(set(map(fingerprint, values))) == len(values)


def test_caches_and_the_order_of_a_set_do_not_count():
    used = one_slot(1, 2)
    assert used.seats
    assert used.bids.fractions
    assert fingerprint(used) == fingerprint(one_slot(1, 2))
    rising, falling = set(range(0, 9, 8)), set(range(8, -1, -8))
    assert list(rising) != list(falling)
    assert fingerprint(rising) == fingerprint(falling)


class Tensor:
    """Like PyTorch's, it has a pickle that holds its address."""

    __dlpack__ = None

    def __init__(self, numbers, dtype="float32"):
        self.numbers, self.dtype, self.address = numbers, dtype, id(self)

    def tolist(self):
        return self.numbers


def test_a_tensor_is_known_by_its_numbers_and_not_its_address():
    tensors = [Tensor([1.0, 2.0]), Tensor([1.0, 2.0]), Tensor([1.0, 3.0]), Tensor([[1.0, 2.0]])]
    first, same, *others = map(fingerprint, [*tensors, Tensor([1.0, 2.0], "float64")])
    assert (first, len({first, *others})) == (same, 4)


@pytest.mark.parametrize("edit", EDITS)
def test_a_notebook_class_is_known_by_its_code(monkeypatch, edit):
    def defined(source):
        monkeypatch.setitem(sys.modules, "__main__", notebook := ModuleType("__main__"))
        exec(compile(source, "cell", "exec"), vars(notebook))
        return fingerprint(notebook.Mine())

    assert defined(SCRIPT) == defined("# run again\n" + SCRIPT) != defined(SCRIPT.replace(*edit))


@pytest.mark.parametrize("edit", EDITS)
def test_a_plugin_is_known_by_its_source(tmp_path, edit):
    def loaded(name, source):
        (tmp_path / name).write_text(source)
        return fingerprint(Catalogue([tmp_path / name]).build("mine"))

    assert loaded("a.py", SCRIPT) == loaded("b.py", SCRIPT) != loaded("a.py", SCRIPT.replace(*edit))


@pytest.mark.parametrize(
    "use", ["    return kept.inner.EXTRA", "    from inner import EXTRA\n    return EXTRA"]
)
def test_a_script_is_known_by_the_modules_that_it_uses(tmp_path, monkeypatch, use):
    def defined(extra):
        (tmp_path / "inner.py").write_text(f"EXTRA = {extra}")
        (tmp_path / "kept.py").write_text("import inner")
        monkeypatch.setitem(sys.modules, "__main__", script := ModuleType("__main__"))
        exec(f"import kept\ndef work():\n{use}", vars(script))
        digest = fingerprint(script.work)
        del sys.modules["kept"], sys.modules["inner"]
        return digest

    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    assert defined(1) == defined(1) != defined(2)


def test_saved_work_is_not_used_with_another_numpy(tmp_path, monkeypatch):
    list(Runner(folder=tmp_path).map(abs, 3, label="x", identity={}))
    monkeypatch.setattr(np, "__version__", "1.0")
    with pytest.raises(InputError, match="NumPy"):
        list(Runner(folder=tmp_path).map(abs, 3, label="x", identity={}))
