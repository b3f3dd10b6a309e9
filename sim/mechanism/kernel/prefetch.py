"""Ask early for the memory that a search will read. This changes no result.

In a large market a search mostly waits, since a slot gives the address of a seat, that of its
holder's links, and those of further slots. So each is asked for a few turns before the next.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

from numpy.typing import NDArray

from sim.compiled import inlined
from sim.mechanism.kernel.state import State

CACHED_SLOTS = 20_000
"""So many slots stay in the processor's cache, and asking for them only costs time."""


class _Prefetch:
    """LLVM's hint to fetch ``array[index]``. It reads nothing, so any index is safe."""

    def __call__(self, array: Any, index: int) -> None:
        """Plain Python takes no hints."""

    @cached_property
    def _numba_type_(self) -> Any:
        """What the compiler takes this for. A process that never compiles never imports it."""
        from llvmlite import ir
        from numba import intp, void
        from numba.core.registry import cpu_target
        from numba.extending import intrinsic

        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
            items = context.make_array(signature.args[0])(context, builder, arguments[0]).data
            item = builder.bitcast(builder.gep(items, [arguments[1]]), ir.IntType(8).as_pointer())
            hint = [item, *map(ir.IntType(32), (0, 3, 1))]  # to read, into all caches, as data
            kind = ir.FunctionType(ir.VoidType(), [part.type for part in hint])
            builder.call(builder.module.declare_intrinsic("llvm.prefetch", [item.type], kind), hint)

        def typed(_: Any, array: Any, index: Any) -> Any:
            return void(array, intp), emit

        self._intrinsic, typing = intrinsic(typed), cpu_target.typing_context
        typing.refresh()
        return typing.resolve_value_type(self._intrinsic)


_prefetch = _Prefetch()


@inlined
def fetch_ahead(state: State, queue: NDArray[Any], index: int, stop: int) -> None:
    """For slots further down a queue: the slot, its first seat, the links, and where they lead."""
    slots, seats, links = state.slots, state.seats, state.links
    if index + 24 >= stop:
        return
    _prefetch(slots, queue[index + 24])
    _prefetch(slots, queue[index + 24] + 1)  # a slot lies across two lines of the cache
    _prefetch(seats, slots[queue[index + 16]].first_seat)
    later, soon = slots[queue[index + 10]], slots[queue[index + 4]]
    if later.bid:  # it is full, so its first seat is taken
        _prefetch(links, seats[later.first_seat].start)
        _prefetch(links, seats[later.first_seat].end - 1)
    if soon.bid:
        for link in range(seats[soon.first_seat].start, seats[soon.first_seat].end):
            _prefetch(slots, links[link].slot)


@inlined
def fetch_behind(state: State, index: int, stop: int) -> None:
    """For slots further down the far side's queue: the links to them, and where those start."""
    for depth in range(4 if index + 12 < stop else 0):
        link, home = state.slots[state.behind[index + 12 - 3 * depth]].first_link, 0
        for _ in range(depth):
            edge = state.links[max(link, 0)]
            link, home = edge.next, edge.home
        _prefetch(state.links, link)
        _prefetch(state.slots, home)
