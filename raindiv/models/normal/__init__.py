"""Tail probabilities of correlated normals, on which every joint model rests.

A model gives each link a standard normal X_i and a threshold u_i, chosen so that P(X_i > u_i) is the share of time for
which that link alone is out. The normals' correlation says how far the links share their rain. Then:

    question                             size                        module       method
    Are all of them out?                 up to three normals         tail         Plackett's integral, exact
                                         four or more                tilting      Botev's tilted sampling
                                         thousands of problems       sequential   Genz's sequential sampling
    Are at least so many of them out?    a few links                 counting     inclusion and exclusion
                                         any number                  counting     a particle filter

`sequential.tails_and_shares` answers the first question in a way of its own, for variables that are nearly the same.
`tail.upper_tail` chooses between the first two rows. For fixed links, `models/spares.py` chooses between that,
`counting.inclusion_exclusion` and `counting.at_least`. Only moving links have thousands of problems, and
`models/moving/groups.py` chooses for them.

Throughout, `ndtr(x)` is P(Z < x) for a standard normal Z, so `ndtr(-u)` is the upper tail P(Z > u), and `-ndtri(p)` is
the threshold whose upper tail is p. All sampling is on fixed points or seeds, so the same input gives the same output.
"""
