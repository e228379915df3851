"""Tail probabilities of correlated normals, on which every joint model rests."""
