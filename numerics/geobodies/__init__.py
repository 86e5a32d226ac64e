"""Seismic facies, and bodies by hierarchical segmentation or by growth from seeds."""

from updip.numerics.geobodies.classifiers import Classifier, cluster_facies, train_facies
from updip.numerics.geobodies.features import texture_features
from updip.numerics.geobodies.growing import edge_stopping_speed, grow_body
from updip.numerics.geobodies.hierarchy import Hierarchy, segment
from updip.numerics.geobodies.landscape import standardised
from updip.numerics.geobodies.marching import travel_times
from updip.numerics.geobodies.refinement import refine_body
from updip.numerics.geobodies.shapes import body_surfaces, measure_bodies

__all__ = [
    "Classifier",
    "Hierarchy",
    "body_surfaces",
    "cluster_facies",
    "edge_stopping_speed",
    "grow_body",
    "measure_bodies",
    "refine_body",
    "segment",
    "standardised",
    "texture_features",
    "train_facies",
    "travel_times",
]
