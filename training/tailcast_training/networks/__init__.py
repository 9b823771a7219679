"""Networks turn features into the numbers that heads make distributions of."""

from tailcast_training.networks.attention import AttentionNetwork
from tailcast_training.networks.hybrid import HybridNetwork
from tailcast_training.networks.local import LocalNetwork
from tailcast_training.networks.network import Network

NETWORKS: dict[str, type[Network]] = {
    "attention": AttentionNetwork,
    "local": LocalNetwork,
    "hybrid": HybridNetwork,
}
