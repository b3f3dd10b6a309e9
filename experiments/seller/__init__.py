"""What the right to cancel is worth to a seller whose guests pay what they book."""

from experiments.seller.result import Worth
from experiments.seller.run import seller

__all__ = ["Worth", "seller"]
