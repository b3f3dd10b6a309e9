"""Find a newcomer's cheapest rival without visiting all of its rivals.

The pool covers everything that the newcomer can reach, so the pool's cheapest slot is the answer
if it is reachable at all. The search grows from both ends at the same pace, and ends in one of
three ways. The ends meet, after about √n slots of a random graph. Or the newcomer's side runs
out, and the cheapest slot it saw is the answer. Or the far side runs out: nothing else in the pool
leads there, so those slots leave the pool and the next cheapest is tried.
"""

from __future__ import annotations

from sim.compiled import inner
from sim.mechanism.kernel.state import NONE, Book, State, cheaper, update_pool


@inner
def extend_pool(book: Book, state: State, newcomer: int) -> None:
    """Add to the pool whatever the newcomer can reach."""
    slots, stack = state.slots, state.ahead
    size = 0
    start, end = book.starts[newcomer], book.starts[newcomer + 1]
    seat = last_seat = 0
    while True:
        for edge in range(start, end):
            slot = book.choices[edge]
            if not slots[slot].pooled:
                slots[slot].pooled = True
                update_pool(slots, state.tree, int(slot))
                stack[size] = slot
                size += 1
        while seat == last_seat:
            if size == 0:
                return
            size -= 1
            seat, last_seat = slots[stack[size]].first_seat, slots[stack[size]].last_seat
        start, end = state.seats[seat].start, state.seats[seat].end
        seat += 1


@inner
def step_back(state: State, number: int, size: int, search: int, pooled_only: bool) -> int:
    """Queue the unseen slots that point to this one, and return the queue's new size."""
    slots, links = state.slots, state.links
    previous, link = NONE, slots[number].first_link
    while link != NONE:
        seat, following = state.seat_of[links[link].bidder], links[link].next
        if seat != NONE:
            origin = state.seats[seat].slot
            slot = slots[origin]
            if slot.backward != search and (slot.pooled or not pooled_only):
                slot.backward, slot.onward, slot.onward_seat = search, number, seat
                state.behind[size] = origin
                size += 1
            previous = link
        elif previous == NONE:  # bumped since: unlink it
            slots[number].first_link = following
        else:
            links[previous].next = following
        link = following
    return size


@inner
def _step_ahead(
    book: Book, state: State, start: int, end: int, seat: int, size: int, search: int
) -> int:
    """Queue the unseen slots of one choice set, and return the queue's new size."""
    for edge in range(start, end):
        slot = state.slots[book.choices[edge]]
        if slot.forward != search:
            slot.forward, slot.mover = search, seat
            state.ahead[size] = book.choices[edge]
            size += 1
    return size


@inner
def cheapest_rival(book: Book, state: State, newcomer: int, limit: int) -> int:
    """The reachable slot with room or else with the cheapest bid; NONE if that exceeds ``limit``.

    Each slot's ``mover`` then leads back from that slot to the newcomer.
    """
    slots, ahead, behind, clock = state.slots, state.ahead, state.behind, state.clock[0]
    extend_pool(book, state, newcomer)
    clock.search += 1
    search = clock.search
    start, end = book.starts[newcomer], book.starts[newcomer + 1]
    queued = _step_ahead(book, state, start, end, NONE, 0, search)
    seen = done = back_work = 0
    queued_back = done_back = 0
    back_search = best = meeting = NONE

    while True:
        while seen < queued and meeting == NONE:
            best = cheaper(slots, best, int(ahead[seen]))
            if slots[ahead[seen]].backward == back_search:
                meeting = ahead[seen]
            seen += 1
        target = state.tree[1]
        lowest = slots[target].bid
        if best == target or slots[best].bid == 0 or lowest > limit:
            break
        if meeting != NONE:
            while meeting != target:
                onward = slots[meeting].onward
                slots[onward].mover = slots[meeting].onward_seat
                meeting = onward
            best = target
            break
        if done == queued:
            lowest = slots[best].bid
            break

        if queued <= back_work + queued_back + 1:
            slot = slots[ahead[done]]
            done += 1
            for seat in range(slot.first_seat, slot.last_seat):
                start, end = state.seats[seat].start, state.seats[seat].end
                queued = _step_ahead(book, state, start, end, seat, queued, search)
        elif queued_back == 0:
            clock.search += 1
            back_search = slots[target].backward = clock.search
            behind[0], queued_back, done_back = target, 1, 0
        elif done_back < queued_back:
            before = queued_back
            queued_back = step_back(state, int(behind[done_back]), before, back_search, True)
            done_back += 1
            for index in range(before, queued_back):
                if slots[behind[index]].forward == search:
                    meeting = behind[index]
        else:
            for index in range(queued_back):
                slot = slots[behind[index]]
                slot.pooled, slot.floor = False, max(slot.floor, lowest)
                update_pool(slots, state.tree, int(behind[index]))
            back_work += queued_back
            queued_back = 0

    # The cheapest rival reachable from a slot never gets cheaper.
    for index in range(queued):
        slots[ahead[index]].floor = max(slots[ahead[index]].floor, lowest)
    return best if slots[best].bid <= limit else NONE
