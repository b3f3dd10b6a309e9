"""Strategies made from functions."""

from dataclasses import dataclass

from sim import Advertiser, Speculator


def advertiser(answer, level="seat"):
    @dataclass(frozen=True)
    class Custom(Advertiser, name="custom", information=level):
        def bid(self, seat, view):
            return answer(seat, view)

    return Custom()


def speculator(answer, level="seat", base=Speculator):
    @dataclass(frozen=True)
    class Custom(base, name="spec", information=level):
        def offers(self, view):
            return answer(view)

    return Custom()


def live_advertiser(answer, again=lambda seat, view: None, level="seat"):
    @dataclass(frozen=True)
    class Custom(Advertiser, name="custom", information=level, live=True):
        def bid(self, seat, view):
            return answer(seat, view)

        def bumped(self, seat, view):
            return again(seat, view)

    return Custom()


def live_speculator(answer, base=Speculator):
    @dataclass(frozen=True)
    class Custom(base, name="spec", live=True):
        def turn(self, view):
            return answer(view)

    return Custom()
