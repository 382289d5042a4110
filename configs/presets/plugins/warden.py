"""A warden. Save it as early.py, and run: cipc run --set willie.detectors=early.py"""


def score(view):
    """A number for each slot of a batch: the higher, the more he suspects Alice.

    This one compares a slot's power with that of its start, which finds an Alice who begins late.
    """
    start = (abs(view.symbols[:, :256]) ** 2).mean(axis=1)
    return view.t / start
