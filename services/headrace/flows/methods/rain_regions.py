"""Regions of like rain: groups of catchments whose months share the year's rain alike."""

import numpy as np
import pandas as pd
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.spatial.distance import cdist, pdist, squareform

from headrace.flows.attribute_names import RAIN_PROFILE, REGION, region_names
from headrace.flows.methods.equations import attribute_values
from headrace.flows.targets import Targets
from headrace_kernels.arrays import Array, Floats, Indices

NO_REGION = -1
MOST_REGIONS = 8
FEWEST_MEMBERS = 3
# Below this mean silhouette, groups are slices of one cloud.
LEAST_SILHOUETTE = 0.35
# Regions' profiles must differ by this many percent of the year's rain, as a root sum of squares.
LEAST_CONTRAST_PCT = 3.0


def rain_profiles(targets: Targets) -> Floats:
    """[targets, 12] percentages of the year's rain. A row with a gap is NaN."""
    shares = attribute_values(targets, RAIN_PROFILE)
    total = shares.sum(axis=1, keepdims=True)
    return np.asarray(100 * shares / np.where(total > 0, total, np.nan))


def given_regions(targets: Targets) -> Array:
    """The region attribute as text, and "" where there is none."""
    if REGION not in targets.attributes:
        return np.full(len(targets), "", dtype=object)
    codes, values = pd.factorize(targets.attributes[REGION])
    names = region_names(pd.Series(values)).fillna("")
    return np.asarray(np.array([*names, ""], dtype=object)[codes])


def nearest_profile(profiles: Floats, centres: Floats) -> tuple[Indices, Floats]:
    """Each profile's nearest centre and its distance, or NO_REGION and NaN."""
    distance = cdist(profiles, centres)
    least = distance.min(axis=1)
    return np.where(np.isnan(least), NO_REGION, distance.argmin(axis=1)), least


def cluster_profiles(profiles: Floats, count: int | None) -> Floats:
    """The mean profiles of Ward's clusters, largest first. There may be fewer than `count`."""
    groups = np.zeros(len(profiles), np.int64)
    if len(profiles) > 1 and count != 1:
        distances = pdist(profiles.round(6))
        tree = linkage(distances, "ward")
        if count:
            groups = fcluster(tree, count, "maxclust") - 1
        else:
            groups = _clearest_groups(profiles, tree, squareform(distances))
    centres = _centres(profiles, groups)
    sizes = np.bincount(nearest_profile(profiles, centres)[0], minlength=len(centres))
    # The profile breaks ties, so that the gauges' order does not number the regions.
    order = np.lexsort((*centres.round(6).T, -sizes))
    return centres[order[sizes[order] > 0]]


def _clearest_groups(profiles: Floats, tree: Floats, distances: Floats) -> Indices:
    best, best_score = np.zeros(len(profiles), np.int64), LEAST_SILHOUETTE
    for count in range(2, MOST_REGIONS + 1):
        groups = fcluster(tree, count, "maxclust") - 1
        sizes = np.bincount(groups)
        if len(sizes) < count or sizes.min() < FEWEST_MEMBERS:
            break
        distinct = pdist(_centres(profiles, groups)).min() >= LEAST_CONTRAST_PCT
        if distinct and (score := _silhouette(distances, groups)) > best_score:
            best, best_score = groups, score
    return best


def _centres(profiles: Floats, groups: Indices) -> Floats:
    return np.array([profiles[groups == group].mean(axis=0) for group in np.unique(groups)])


def _silhouette(distances: Floats, groups: Indices) -> float:
    """From -1 to 1: how much nearer members are to their own group than to the next."""
    member = groups[:, None] == np.arange(groups.max() + 1)
    mean_distance = distances @ member.astype(float) / (member.sum(axis=0) - member)
    own, next_best = mean_distance[member], np.where(member, np.inf, mean_distance).min(axis=1)
    return float(np.mean((next_best - own) / np.maximum(own, next_best)))
