"""Other ways to sell the same slots, behind one small interface."""

from experiments.rivals.bumping import AlwaysDiscount, Paper, SurvivalRefund
from experiments.rivals.mechanism import Mechanism, Sale
from experiments.rivals.randomised import Randomised
from experiments.rivals.standard import VCG, PostedPrice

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
