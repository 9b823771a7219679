"""Heads turn a network's outputs into a distribution, and give the loss to train it on."""

from tailcast_training.heads.head import Head
from tailcast_training.heads.lognormal import LognormalHead
from tailcast_training.heads.mrice import MRiceHead

HEADS: dict[str, type[Head]] = {
    "mrice": MRiceHead,
    "lognormal": LognormalHead,
}
DEFAULT_HEADS = {"wind_speed": "mrice", "wind_gust": "mrice", "precipitation": "lognormal"}
