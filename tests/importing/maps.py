"""Small maps at the equator, where a hundredth of a degree is 1.112 km."""

from itertools import pairwise

import numpy as np

KM = 1.11195
STRAIGHT = [[0, 0], [0.1, 0]]
SITES = "name,lon,lat,supply,demand\nStore,0,0,10,\nCamp,0.1,0,,8\n"
FLEET = "type,depot,count,capacity\ntruck,store,2,5\n"


def in_pieces(count, **tags):
    """Return the straight road as `count` consecutive lines with the same attributes."""
    stops = np.linspace(0, 0.1, count + 1).tolist()
    return [([[west, 0], [east, 0]], tags) for west, east in pairwise(stops)]
