"""The dynamics in a browser, on Mesa's SolaraViz. It needs the extra ``dashboard``."""

from experiments.dashboard.server import serve

__all__ = ["serve"]
