"""What the chapters use, beside `refuel` itself and `refuel.figures`."""

from refuel.notebook.chapter import hand_on, methods_of, open_study, replays, say

__all__ = ["hand_on", "methods_of", "open_study", "replays", "say"]
