"""The built-in mechanisms, which a sweep compares as rivals. They live in ``sim.mechanism``."""

from sim.mechanism.mechanism import Mechanism, Sale
from sim.mechanism.variants.bumping import AlwaysDiscount, Paper, SurvivalRefund
from sim.mechanism.variants.posted_price import PostedPrice
from sim.mechanism.variants.randomised import Randomised
from sim.mechanism.variants.vcg import VCG

__all__ = [
    "VCG",
    "AlwaysDiscount",
    "Mechanism",
    "Paper",
    "PostedPrice",
    "Randomised",
    "Sale",
    "SurvivalRefund",
]
