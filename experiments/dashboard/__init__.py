"""The auction in a browser, bid by bid or round by round. It needs the extra ``dashboard``."""

from experiments.dashboard.server import serve

__all__ = ["serve"]
