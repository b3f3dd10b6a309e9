"""Find a newcomer's cheapest rival without visiting all of its rivals.

Most searches end nearby, since a slot whose floor is too high needs no visit. A longer one turns
to the pool. That covers everything the newcomer can reach, so the pool's cheapest slot is the
answer if it is reachable at all. The search grows from both ends at the same pace, and ends in one
of three ways. The ends meet, after about √n slots of a random graph. Or the newcomer's side runs
out, and the cheapest slot it saw is the answer. Or the far side runs out: nothing else in the pool
leads there, so those slots leave the pool and the next cheapest is tried.
"""

from __future__ import annotations

from sim.compiled import inlined, int64, not_inlined
from sim.mechanism.kernel.state import INFINITY, NONE, Book, State, cheaper, update_pool

_NEARBY = 24
"""A search that ends within this many steps needs no pool."""


@inlined
def _join_pool(state: State, number: int, size: int) -> int:
    if state.slots[number].pooled:
        return size
    state.slots[number].pooled, state.behind[size] = True, number
    update_pool(state.slots, state.tree, number)
    return size + 1


@not_inlined
def extend_pool(book: Book, state: State, newcomer: int) -> None:
    """Add to the pool whatever the newcomer can reach."""
    size = int64(0)
    for edge in range(book.starts[newcomer], book.starts[newcomer + 1]):
        size = _join_pool(state, int64(book.choices[edge]), size)
    while size:
        size -= 1
        slot = state.slots[state.behind[size]]
        for seat in range(slot.first_seat, slot.last_seat):
            for link in range(state.seats[seat].start, state.seats[seat].end):
                size = _join_pool(state, int64(state.links[link].slot), size)


@inlined
def step_back(state: State, number: int, size: int, search: int, pooled_only: int) -> int:
    """Queue the unseen slots that point to this one, and return the queue's new size."""
    slots, links = state.slots, state.links
    previous, link = NONE, slots[number].first_link
    while link != NONE:
        edge = links[link]
        if edge.seat != NONE:
            slot = slots[edge.home]
            if slot.backward != search and (slot.pooled or not pooled_only):
                slot.backward, slot.onward, state.behind[size] = search, link, edge.home
                size += 1
            previous = link
        elif previous == NONE:  # bumped since: unlink it
            slots[number].first_link = edge.next
        else:
            links[previous].next = edge.next
        link = edge.next
    return size


@inlined
def _reach(state: State, number: int, mover: int, size: int, search: int) -> int:
    slot = state.slots[number]
    if slot.forward == search:
        return size
    slot.forward, slot.mover, state.ahead[size] = search, mover, number
    return size + 1


@inlined
def _step_ahead(state: State, number: int, size: int, search: int) -> int:
    """Queue the unseen slots that this one points to, and return the queue's new size."""
    slot = state.slots[number]
    unseen, first, last = slot.first_named, len(state.slots), 0
    for seat in range(slot.first_seat, slot.last_seat):
        while seat > slot.first_seat and state.slots[unseen].forward == search:
            if unseen == slot.last_named:  # the other holders can lead nowhere new
                return size
            unseen += 1
        for link in range(state.seats[seat].start, state.seats[seat].end):
            named = int64(state.links[link].slot)
            size = _reach(state, named, int64(seat), size, search)
            first, last = min(first, named), max(last, named)
    slot.first_named, slot.last_named = first, last
    return size


@inlined
def cheapest_rival(book: Book, state: State, newcomer: int, limit: int) -> int:
    """The reachable slot with room or else with the cheapest bid; NONE if that exceeds ``limit``.

    Each slot's ``mover`` then leads back from that slot to the newcomer.
    """
    slots, ahead, clock = state.slots, state.ahead, state.clock[0]
    clock.search += 1
    queued = seen = done = int64(0)
    for edge in range(book.starts[newcomer], book.starts[newcomer + 1]):
        queued = _reach(state, int64(book.choices[edge]), int64(NONE), queued, clock.search)
    best, passed_over = int64(NONE), INFINITY + 1
    while True:
        while seen < queued:
            best = cheaper(slots, best, int64(ahead[seen]))
            seen += 1
        lowest = slots[best].bid
        if lowest == 0 or done >= min(queued, _NEARBY):
            break
        floor = slots[ahead[done]].floor
        if floor > min(lowest, limit):
            passed_over = min(passed_over, floor)
        else:
            queued = _step_ahead(state, int64(ahead[done]), queued, clock.search)
        done += 1

    unfinished = lowest > 0 and done < queued
    if unfinished or (slots[best].pooled and lowest <= limit):  # a move may not open the pool
        extend_pool(book, state, newcomer)
    if unfinished:
        best, lowest, seen = _from_both_ends(state, limit, done, queued)

    # The cheapest rival reachable from a slot never gets cheaper.
    lowest = min(lowest, passed_over)
    for index in range(seen):
        slots[ahead[index]].floor = max(slots[ahead[index]].floor, lowest)
    return best if best != NONE and slots[best].bid <= limit else NONE


@not_inlined
def _from_both_ends(state: State, limit: int, done: int, queued: int) -> tuple[int, int, int]:
    """Go on with a search. Return its best slot, a floor on its bid, and how many slots to mark."""
    slots, ahead, behind, clock = state.slots, state.ahead, state.behind, state.clock[0]
    search, nearby, wasted = clock.search, queued, 0
    while True:
        target = int64(state.tree[1])
        lowest = slots[target].bid
        if lowest > limit:
            return NONE, lowest, nearby
        clock.search += 1
        back_search = slots[target].backward = clock.search
        behind[0], queued_back, done_back = target, int64(1), 0
        meeting = target if slots[target].forward == search else NONE
        while meeting == NONE and done < queued and done_back < queued_back:
            if queued <= wasted + queued_back:
                before, queued = queued, _step_ahead(state, int64(ahead[done]), queued, search)
                done += 1
                for index in range(before, queued):
                    if lowest == 0 and slots[ahead[index]].bid == 0:
                        return int64(ahead[index]), 0, 0
                    if slots[ahead[index]].backward == back_search:
                        meeting = ahead[index]
            else:
                before = queued_back
                queued_back = step_back(
                    state, int64(behind[done_back]), before, back_search, int64(1)
                )
                done_back += 1
                for index in range(before, queued_back):
                    if slots[behind[index]].forward == search:
                        meeting = behind[index]

        if meeting != NONE:
            while meeting != target:
                edge = state.links[slots[meeting].onward]
                slots[edge.slot].mover, meeting = edge.seat, edge.slot
            return target, lowest, nearby
        if done == queued:
            best = int64(NONE)
            for index in range(queued):
                best = cheaper(slots, best, int64(ahead[index]))
            return best, slots[best].bid, queued
        for index in range(queued_back):
            slot = slots[behind[index]]
            slot.pooled, slot.floor = False, max(slot.floor, lowest)
            update_pool(slots, state.tree, int64(behind[index]))
        wasted += queued_back
