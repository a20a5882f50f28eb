"""The public names for working on a Dask cluster."""

from sensorprint.runtime.cluster import Cluster, ClusterError

__all__ = ["Cluster", "ClusterError"]
