"""Tables as people save them, and the two shapes that cross the layers: figures and exhibits."""
