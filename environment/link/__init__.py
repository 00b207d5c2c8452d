"""From an elevation and a range to keys: the channel, the asymptotic rate and the finite key."""

from .decoy import Link as Link
